"""Runs a spec's controller over a robot's own protocol: against MuJoCo, or on the robot."""

from __future__ import annotations

import argparse
import contextlib
import ipaddress
import math
import os
import re
import select
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import kfspec
from kfspec.cli import files, live, output
from kfspec.cli import run as running
from kfspec.errors import UsageError
from kfspec.language.sections.runs import Run
from kfspec.links import bindings, dds
from kfspec.links.bindings import Bindings
from kfspec.links.deployment import Deployment
from kfspec.links.link import Route
from kfspec.links.loop import LINKS, Loop
from kfspec.links.recording import LinkRecorder, RobotRun
from kfspec.links.rehearsal import Rehearsal
from kfspec.report.page import Page, write_page
from kfspec.sim.simulation import Simulation
from kfspec.verify import runner
from kfspec.verify.verdicts import Result, place_of

_LAST_PORT = 65535
_LONGEST_LINE = 4096  # bytes, of a terminal
_LOOPBACK_INTERFACE = "lo"
_OF_A_SIMULATION = ("sim", "scenario", "duration", "loss", "view")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (re.fullmatch("[0-9]{1,9}", text) and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least} to {most}")
        return int(text)

    return read


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    try:
        address = ipaddress.IPv4Address(host)
    except ValueError:
        raise argparse.ArgumentTypeError(
            "expected an IPv4 address and a port, A.B.C.D:PORT"
        ) from None
    if address.is_unspecified or address.is_multicast or address.is_reserved:
        raise argparse.ArgumentTypeError(f"{host} is not the address of one robot")
    return host, _whole(1, _LAST_PORT)(port)


def _link(text: str) -> str:
    if text == "digit":
        raise argparse.ArgumentTypeError("Digit has an adapter, not a link: see docs/deploy.md")
    return text


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share < 1:
        raise argparse.ArgumentTypeError("expected a share below 1, such as 0.05 or 5%")
    return share


def configure(parser: argparse.ArgumentParser) -> None:
    files.add_spec_argument(parser)
    add = parser.add_argument
    add("--link", type=_link, choices=list(LINKS), required=True, help="the robot's protocol")
    add = parser.add_argument_group("in simulation").add_argument
    add("--sim", action="store_true", default=None, help="against MuJoCo; the default")
    add("--scenario", metavar="NAME", help="by default, the first")
    add("--duration", metavar="TIME", type=running.duration, help="instead of its own")
    add("--loss", metavar="SHARE", type=_share, help="of the packets, each way")
    add("--view", action="store_true", default=None, help="open MuJoCo's viewer")
    add = parser.add_argument_group("on a robot").add_argument
    add("--address", metavar="A.B.C.D:PORT", type=_address, help="Cassie's")
    add("--listen", metavar="PORT", type=_whole(0, _LAST_PORT), help="by default, the one after")
    add("--interface", metavar="NAME", help="the network interface of DDS")
    add = parser.add_argument_group("inputs; each may be repeated").add_argument
    for option, metavar, purpose in (
        ("--gamepad", "NAME=CHANNELS", "such as 'command=0.8*left_y,0,-0.5*right_x'"),
        ("--twist", "NAME=TOPIC", "from a ROS 2 Twist"),
        ("--pose", "NAME=TOPIC", "from a ROS 2 PoseStamped"),
    ):
        add(option, metavar=metavar, action="append", default=[], help=purpose)
    parser.add_argument("--domain", metavar="N", type=_whole(0, dds.LAST_DOMAIN), help="of DDS")
    parser.add_argument("--log", metavar="FILE", type=Path, help="write a .npz log")
    parser.add_argument("--report", metavar="FILE", type=Path, help="write an HTML report")


def _is_real(arguments: argparse.Namespace) -> bool:
    """Refuses options that do not go together, so that nothing moves by mistake."""
    option = "address" if arguments.link == "cassie" else "interface"
    is_real = getattr(arguments, option) is not None
    misplaced = _OF_A_SIMULATION if is_real else ("address", "listen", "interface")
    if arguments.link != "cassie" and (arguments.address or arguments.listen is not None):
        raise UsageError("--address and --listen are Cassie's; this link takes --interface")
    for name in misplaced:
        if getattr(arguments, name) is not None:
            how = f"does not go with --{option}" if is_real else f"is for a robot, with --{option}"
            raise UsageError(f"--{name} {how}")
    names = [name for _, name in socket.if_nameindex()]
    if arguments.interface not in (None, *names):
        raise UsageError(f"there is no interface `{arguments.interface}`, only {', '.join(names)}")
    if arguments.interface in (None, _LOOPBACK_INTERFACE) and arguments.domain == 0:
        raise UsageError("domain 0 is the robots' own; on loopback, choose another")
    if arguments.interface == _LOOPBACK_INTERFACE and arguments.domain is None:
        raise UsageError("on loopback, give the --domain of the program that stands for the robot")
    return is_real


@contextlib.contextmanager
def _route(arguments: argparse.Namespace) -> Iterator[Route]:
    """Says where DDS is, if it is used."""
    host, port = arguments.address or (None, None)
    listen = (
        (port + 1) % (_LAST_PORT + 1) if port and arguments.listen is None else arguments.listen
    )
    interface = None if arguments.interface == _LOOPBACK_INTERFACE else arguments.interface
    with contextlib.ExitStack() as stack:
        domain = arguments.domain
        if "dds.c" in LINKS[arguments.link].SOURCES or arguments.twist or arguments.pose:
            if domain is None:
                domain = 0 if interface else stack.enter_context(dds.free_domain())
            print(f"DDS: domain {domain} on {interface or 'loopback alone'}", flush=True)
        yield Route(host, port, listen, interface, domain)


def run(arguments: argparse.Namespace) -> int:
    is_real = _is_real(arguments)
    spec = kfspec.load(files.locate_spec(arguments.spec))
    output.print_diagnostics(spec.warnings)
    deployment = Deployment(spec, arguments.link)
    known = set(map(str, spec.warnings))
    output.print_diagnostics([new for new in deployment.spec.warnings if str(new) not in known])
    bound = bindings.read(deployment, arguments.gamepad, arguments.twist, arguments.pose)
    outputs = files.prepare_outputs(arguments.log, arguments.report)
    with _route(arguments) as route:
        status = (_drive if is_real else _rehearse)(arguments, deployment, route, bound)
    for file in outputs:
        print(f"wrote {file}")
    return status


def _rehearse(
    arguments: argparse.Namespace, deployment: Deployment, route: Route, bound: Bindings
) -> int:
    if bound.topics and arguments.scenario is None:  # its publisher is the scenario
        chosen = Run("no scenario", deployment.span, math.inf)
    else:
        chosen = running.choose_run(deployment.spec, arguments.scenario)
    chosen = chosen.lasting(arguments.duration) if arguments.duration else chosen
    if chosen.noise or chosen.delay:
        message = "the scenario's `noise` and `delay` give way to the robot's `hardware`"
        print(f"warning: {message}", file=sys.stderr)
    if math.isinf(chosen.duration):
        print("it follows its topics until `quit` or Ctrl-C", flush=True)
    progress = output.Progress(chosen.name, chosen.duration)

    def tell(note: str) -> None:
        progress.clear()
        print(note, file=sys.stderr if note.startswith("warning") else sys.stdout, flush=True)

    simulation = Rehearsal(deployment, chosen, route.domain, bound, arguments.loss or 0, tell)
    with contextlib.closing(simulation), contextlib.ExitStack() as stack:
        log = LinkRecorder(simulation, deployment, is_simulated=True) if arguments.log else None
        page = Page(simulation) if arguments.report else None
        if log:
            simulation.on_tick = log.note
        watchers: list[Callable[[Simulation], None]] = [lambda s: progress.show(s.scene.data.time)]
        watchers += [live.Pacer()] * bool(arguments.view or bound.topics)
        if arguments.view:
            watchers.append(stack.enter_context(contextlib.closing(live.Viewer(simulation))))
        if os.isatty(0):
            watchers.append(lambda _: _pass_on_typing(simulation.loop))
        with running.stopping_on_interrupt(simulation):
            result = runner.simulate(deployment.path, simulation, _given(log, page), watchers)
    progress.clear()
    print(*simulation.loop.summary(), sep="\n")
    running.summarise(result, simulation.controller, f"over the link `{deployment.link}`")
    if log:
        log.save(arguments.log, result.scenario)
    if page:
        write_page(arguments.report, [(result, page.data())], simulation.loop.summary())
    return int(bool(result.faults()))


def _given(*listeners: runner.Listener | None) -> list[runner.Listener]:
    return [listener for listener in listeners if listener]


def _pass_on_typing(loop: Loop) -> None:
    """The word `clock` is the simulator's alone. A job in the background reads nothing."""
    with contextlib.suppress(OSError):
        if os.tcgetpgrp(0) == os.getpgrp() and select.select([0], [], [], 0)[0]:
            line = os.read(0, _LONGEST_LINE).decode(errors="replace")
            loop.say(re.sub(r"^[\s,\[\]]*clock", "Clock", line))


@contextlib.contextmanager
def _ending_by_way_of(loop: Loop) -> Iterator[None]:
    """A signal asks the loop to quit. It damps the robot first, and the log is not lost."""
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
    before = [signal.signal(ending, lambda *_: loop.process.terminate()) for ending in endings]
    try:
        yield
    finally:
        loop.close()
        for ending, handler in zip(endings, before, strict=True):
            signal.signal(ending, handler)


def _drive(
    arguments: argparse.Namespace, deployment: Deployment, route: Route, bound: Bindings
) -> int:
    chosen = Run(f"on the robot, over {deployment.link}", deployment.span)
    simulation = RobotRun(deployment, chosen)
    log = LinkRecorder(simulation, deployment, is_simulated=False) if arguments.log else None
    page = Page(simulation) if arguments.report else None
    if log:
        simulation.on_tick = log.note
    simulation.loop = loop = Loop(deployment, route, bound, False, with_signals=bool(log or page))
    with _ending_by_way_of(loop):
        loop.print_notes()  # only now, so that a Ctrl-C in answer to them keeps the log
        try:
            for stretch in simulation.stretches():
                for listener in _given(log, page):
                    listener.take(stretch)
        except Exception as error:  # such as no memory, which is no reason to drop the robot
            print(f"warning: the recording ends here: {error!r}", file=sys.stderr, flush=True)
            while loop.read():
                pass
        fault = simulation.fault
        if status := loop.process.wait():
            fault = f"the loop ended with status {status}, and the robot may not be in damping"
        if log:
            log.save(arguments.log, chosen.name)
        if page:
            time, place = simulation.scene.data.time, place_of(chosen.span)
            result = Result(deployment.path.name, chosen.name, place, time, time, fault)
            write_page(arguments.report, [(result, simulation.page_data(page))], loop.summary())
    print(*loop.summary(), *[f"FAIL {fault}"] * bool(fault), sep="\n")
    return int(bool(fault))
