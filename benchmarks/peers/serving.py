"""A peer's side of the exchange with the benchmark: a line of JSON each way.

Peers run in environments of their own, so this imports nothing from kfspec.
"""

import json
import os
import sys
import time

import numpy as np


def serve(make_peer):
    """A peer has `prepare`, which turns a request into its own terms, `step`, and `answer`.

    Only `step` is timed.
    """
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # libraries print too
    peer, prepared = make_peer(json.loads(sys.stdin.readline())), []
    print("null", file=replies, flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        if request == "time":
            reply = []
            peer.step(*prepared[0])  # to warm the caches
            for arguments in prepared:
                start = time.perf_counter()
                peer.step(*arguments)
                reply.append(time.perf_counter() - start)
        else:
            prepared.append(peer.prepare(*map(np.array, request)))
            reply = np.ravel(peer.answer(peer.step(*prepared[-1]))).tolist()
        print(json.dumps(reply), file=replies, flush=True)
