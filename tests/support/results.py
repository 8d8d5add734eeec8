"""A result as `--json` prints it."""

import json

from h2swarm.core.result_file import json_pieces


def to_json(result):
    return json.loads("".join(json_pieces(result)))
