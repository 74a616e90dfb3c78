// Small repairs to the theme, for readers with a phone or a keyboard.

// On a phone the contents are a dialog, which a link within the page would leave open over its target.
document.addEventListener("click", (event) => {
  event.target.closest("dialog a[href]")?.closest("dialog").close();
});

// The theme takes the focus off a header's button when it is pressed, to close its tooltip.
// That suits a mouse, but loses a keyboard's place.
document.addEventListener(
  "click",
  (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    const byKeyboard = event.detail === 0;
    if (byKeyboard) button.blur = () => {};
    else delete button.blur;
  },
  { capture: true },
);

// Whatever is wider than its box can be scrolled, and book.css shades the side that has more.
document.addEventListener("DOMContentLoaded", async () => {
  const ROUNDING = 4; // pixels of overflow that hide nothing
  const BOXES = ".math, pre, figure > div, .cell_output > .output, .pst-scrollable-table-container";

  function mark(boxes) {
    // Measure them all first, since a change between two measurements costs a new layout.
    const measured = boxes.map((box) => {
      return { box, left: box.scrollLeft, hidden: box.scrollWidth - box.clientWidth };
    });
    for (const { box, left, hidden } of measured) {
      const scrolls = hidden > ROUNDING;
      box.classList.toggle("scrolls", scrolls);
      box.classList.toggle("more-left", scrolls && left > ROUNDING);
      box.classList.toggle("more-right", hidden - left > ROUNDING);
      // The theme does this for code and tables.
      if (box.matches(".math") && scrolls) box.tabIndex = 0;
      else if (box.matches(".math")) box.removeAttribute("tabindex");
    }
  }

  const boxes = [...document.querySelectorAll(`article :is(${BOXES})`)];
  const observer = new ResizeObserver((changes) => {
    requestAnimationFrame(() => mark(changes.map((change) => change.target)));
  });
  await window.MathJax?.startup?.promise;
  for (const box of boxes) {
    observer.observe(box);
    box.addEventListener("scroll", () => mark([box]));
  }
  await document.fonts.ready;
  mark(boxes);
});
