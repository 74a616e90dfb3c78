"""Say how long a page's lesson takes to read, and mark where the lesson ends.

Both times are worked out from what the page shows.
"""

import math

from docutils import nodes
from sphinx_exercise.nodes import exercise_enumerable_node, exercise_node, solution_node

# In seconds. The pace is a student's over new mathematics: 150 words a minute.
WORD = 0.4
LINE_OF_CODE = 4
LINE_OF_OUTPUT = 1
EQUATION = 20
FIGURE = 20
EXERCISES = exercise_node | exercise_enumerable_node | solution_node
SECOND_PART = "Checking the paper"
NOTICE_TITLE = "The lesson has ended"
NOTICE = (
    "You may skip this part, which compares what the paper says with what we measure. "
    "It takes about {time} to read."
)


def folded(node):
    hidden = node.parent.get("hide_mode", "") if node.parent else ""
    source = node.get("nb_element") == "cell_code_source"
    return node.get("hide_mode") == "all" or (source and "input" in hidden)


def seconds(node):
    """The time to read a node, leaving out the exercises and the code that is folded away."""
    if isinstance(node, nodes.Text):
        return WORD * len(node.split())
    if isinstance(node, EXERCISES | nodes.raw | nodes.comment) or folded(node):
        return 0
    if "toctree-wrapper" in node["classes"] or "phone-only" in node["classes"]:
        return 0
    if isinstance(node, nodes.math):
        return 2 * WORD
    if isinstance(node, nodes.math_block):
        return EQUATION
    if isinstance(node, nodes.image):
        return FIGURE
    if isinstance(node, nodes.literal_block):
        lines = sum(bool(line.strip()) for line in node.astext().splitlines())
        return lines * (LINE_OF_OUTPUT if "output" in node["classes"] else LINE_OF_CODE)
    if node.get("nb_element") == "mime_bundle":  # one output in several formats
        return max(map(seconds, node.children), default=0)
    return sum(map(seconds, node.children))


def in_minutes(parts):
    minutes = max(1, math.ceil(sum(map(seconds, parts)) / 60))
    return "1 minute" if minutes == 1 else f"{minutes} minutes"


def second_part(page):
    for child in page.children:
        if isinstance(child, nodes.section) and child[0].astext() == SECOND_PART:
            return child
    return None


def announce(app, doctree):
    page = doctree.next_node(nodes.section)
    if page is None:
        return
    if checking := second_part(page):
        lesson = page.children[: page.index(checking)]
        words = f"About {in_minutes(lesson)} to read the lesson"
        notice = NOTICE.format(time=in_minutes([checking]))
        app.env.metadata[app.env.docname]["lesson_end"] = notice  # for the page's notebook
        box = nodes.admonition(classes=["lesson-end"])
        box += nodes.title("", NOTICE_TITLE)
        box += nodes.paragraph("", notice)
        checking.insert(1, box)
    else:
        words = f"About {in_minutes([page])} to read"
        if page.next_node(lambda node: isinstance(node, EXERCISES)):
            words += ", without the exercises"
    # A rubric and not a paragraph, which search would take for the page's opening sentence.
    page.insert(1, nodes.rubric("", words, classes=["reading-time"]))


def setup(app):
    app.connect("doctree-read", announce)
    return {"parallel_read_safe": True}
