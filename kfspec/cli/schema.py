"""Prints the JSON Schema of specs and robot files."""

import argparse
import json

from kfspec.language.sections.json_schema import json_schema


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "One schema serves specs and robot files."


def run(arguments: argparse.Namespace) -> int:
    print(json.dumps(json_schema(), indent=2))
    return 0
