// Runs in a page, with everything that folds unfolded, and returns its faults.
async (version) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("article details").forEach((box) => (box.open = true));
  all("article .toggle-hidden").forEach((box) => box.classList.remove("toggle-hidden"));
  await document.fonts.ready;
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); // for controls.js
  const overflow = (box) => getComputedStyle(box).overflowX;
  const wide = all("article :is(div, pre, .math, mjx-container)").filter((box) => {
    return box.scrollWidth > box.clientWidth + 4 && box.clientWidth > 0 && overflow(box) !== "visible";
  });
  const start = (box) => box.textContent.trim().slice(0, 60);
  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, .math").forEach((node) => node.remove());
  const near = (node) => node.closest(".math").parentElement.textContent.trim().slice(0, 60);
  const root = document.documentElement;
  const download = document.querySelector("a[href$='.ipynb']");
  return [
    ...all(".math:not(:has(mjx-container))").map((e) => `unrendered maths: ${e.textContent}`),
    ...all("mjx-merror, mjx-mtext[style*='red']").map((e) => `bad maths near: ${near(e)}`),
    ...(prose.textContent.match(/(\$|\\[a-zA-Z(\[]).{0,30}/g) ?? []).map((s) => `raw TeX: ${s}`),
    ...all(".output.stderr, .output.traceback").map((e) => `stderr output: ${e.textContent}`),
    ...all("article img")
      .filter((image) => !image.alt.trim() || /\.(png|svg|jpe?g)$/.test(image.alt))
      .map((image) => `no alt text: ${image.src.slice(-40)}`),
    ...all("article img")
      .filter((image) => image.clientWidth > 50 && image.naturalWidth < 1.5 * image.clientWidth)
      .map((image) => `too coarse for a high-density screen: ${image.alt.slice(0, 60)}`),
    ...wide.filter((box) => overflow(box) !== "auto").map((box) => `cut off: ${start(box)}`),
    ...wide
      .filter((box) => !/-?14px 0px/.test(getComputedStyle(box).boxShadow))
      .map((box) => `no sign that it scrolls: ${start(box)}`),
    ...all("article span.math.scrolls")
      .filter((box) => box.querySelector("mjx-math").offsetWidth <= box.clientWidth)
      .map((box) => `shaded, though it fits: ${start(box)}`),
    ...all("article :is(.math, mjx-container)")
      .filter((box) => box.getAttribute("tabindex") === "0" && box.clientWidth > 0 && !wide.includes(box))
      .map((box) => `a formula stops the Tab key: ${start(box)}`),
    ...(root.scrollWidth > root.clientWidth ? [`sideways scroll to ${root.scrollWidth} px`] : []),
    ...(document.querySelector("footer.bd-footer-content").textContent.includes(version)
      ? [] : ["no version"]),
    ...(all(".cell").length && !download ? ["no notebook download"] : []),
  ];
}
