"""The graph of the claims that one of the paper's theorems rests on."""


def draw(theorem):
    raise NotImplementedError("no graph is drawn yet")


def setup(app):
    return {"parallel_read_safe": True}
