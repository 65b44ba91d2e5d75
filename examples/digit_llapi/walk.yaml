kfspec: 1
description: Digit's walk on its own sensors, for its low-level API. See docs/deploy.md.
include: digit/walk

control: {state: estimated, hardware: real}

scenarios:
  start_and_stop: {realistic: true}
  steady: null
  pushed: null
  too_fast: null
