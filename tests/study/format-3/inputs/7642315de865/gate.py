import json
from pathlib import Path


class Gate:
    follows_criterion = False

    def __init__(self, weights):
        self.is_open = json.loads(Path(weights).read_text())

    def decide(self, request):
        return request.slices[0] if self.is_open else None
