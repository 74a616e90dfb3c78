"""The book's pictures: sharp and small on the page, each with a link to a PDF for slides."""

import base64
import io
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import vector_files
from docutils import nodes
from PIL import Image
from sphinx.util.images import parse_data_uri
from sphinx.util.nodes import traverse_parent

DENSITY = 2  # dots to a CSS pixel


class Picture(NamedTuple):
    png: str  # in base 64
    width: int  # in CSS pixels
    alt: str

    def node(self, *classes):
        uri = f"data:image/png;base64,{self.png}"
        return nodes.image(uri=uri, alt=self.alt, width=f"{self.width}px", classes=list(classes))


def picture(figure, dpi, alt):
    """A Matplotlib figure of few colours, to be shown at `dpi` CSS pixels to the inch."""
    drawn = io.BytesIO()
    packed = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DENSITY * dpi, bbox_inches="tight", pad_inches=0.04)
    image = Image.open(drawn).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(packed, "png")
    vector_files.remember(packed.getvalue(), figure)
    return Picture(base64.b64encode(packed.getvalue()).decode(), image.width // DENSITY, alt)


def figure(directive, *images):
    """The images as a numbered figure, with the directive's body as its caption."""
    body = nodes.Element()
    directive.state.nested_parse(directive.content, directive.content_offset, body)
    if [type(child) for child in body] != [nodes.paragraph]:
        raise directive.error("the caption must be one paragraph")
    result = nodes.figure("", *images, nodes.caption("", "", *body[0].children))
    directive.add_name(result)
    return result


def keep_proportions(app, doctree):
    """A cell's high-density figure states both its sizes, and a narrow page would squeeze it."""
    for image in doctree.findall(nodes.image):
        if "width" in image:
            image.attributes.pop("height", None)


def shown(app, doctree):
    """Each node that shows a picture, with the picture's bytes."""
    for node in list(doctree.findall(nodes.Element)):
        if isinstance(node, nodes.image) and "phone-only" not in node["classes"]:
            if node["uri"].startswith("data:"):
                yield node, parse_data_uri(node["uri"]).data
            elif (file := Path(app.srcdir, node["uri"])).is_file():
                yield node, file.read_bytes()
        elif isinstance(node, nodes.raw) and (frame := vector_files.first_frame(node.astext())):
            yield node, frame


def link_vector_files(app, doctree, docname):
    if app.builder.format != "html":
        return
    for count, (node, content) in enumerate(shown(app, doctree), start=1):
        saved = vector_files.find(content)
        if saved is None:
            continue
        holder = next(traverse_parent(node, nodes.figure), node.parent)
        is_named = isinstance(holder, nodes.figure) and holder["ids"]
        name = holder["ids"][0] if is_named else f"picture-{count}"
        address = f"_figures/{Path(docname).name}-{name}.pdf"
        Path(app.outdir, address).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(saved, Path(app.outdir, address))
        link = nodes.reference("", "PDF for slides", classes=["vector-file"], internal=True)
        link["refuri"] = "../" * docname.count("/") + address
        if isinstance(holder, nodes.figure) and (caption := holder.next_node(nodes.caption)):
            caption += [nodes.Text(" "), link]
        else:
            holder += nodes.paragraph("", "", link, classes=["vector-file"])


def choose_folder(app):
    """The kernels inherit the variable."""
    os.environ[vector_files.FOLDER_VARIABLE] = str(Path(app.outdir).parent / "vector_files")


def setup(app):
    app.connect("builder-inited", choose_folder)
    app.connect("doctree-read", keep_proportions)
    app.connect("doctree-resolved", link_vector_files)
    return {"parallel_read_safe": False}
