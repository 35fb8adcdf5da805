// Uses the report as a reader would, and leaves what it saw in a comment for --dump-dom.
{
  const shownCases = () => [...document.querySelectorAll("article")].filter((article) => article.checkVisibility()).map((article) => article.id);
  const article = document.querySelector("article");
  const [heat, marks] = article.querySelectorAll("canvas");
  const grid = gridFor(1024);
  const centre = (offset) => [grid.left + ((offset % grid.columns) + 0.5) * grid.side, (Math.floor(offset / grid.columns) + 0.5) * grid.side];
  const brightness = (offset) => heat.getContext("2d").getImageData(...centre(offset), 1, 1).data.slice(0, 3).reduce((a, b) => a + b);
  const hover = (offset) => {
    const box = marks.getBoundingClientRect();
    const [x, y] = centre(offset).map((pixels) => (pixels * box.width) / marks.width);
    const place = { clientX: box.left + x, clientY: box.top + y };
    document.elementFromPoint(place.clientX, place.clientY).dispatchEvent(new PointerEvent("pointermove", place));
    return tip.checkVisibility() ? tip.textContent : "";
  };
  const seen = {
    heading: article.querySelector("h2").textContent,
    symbols: [...article.querySelectorAll(".symbols .name")].map((cell) => cell.textContent),
    dearBrightness: brightness(72),
    cheapBrightness: brightness(776),
    dearTip: hover(72),
    cheapTip: hover(776),
    injected: document.querySelectorAll("img, main b, #tip *").length,
    shown: [shownCases()],
  };
  document.querySelectorAll("nav a")[1].click();
  dispatchEvent(new HashChangeEvent("hashchange"));
  seen.shown.push(shownCases());
  document.documentElement.replaceChildren(document.createComment(`seen${JSON.stringify(seen)}seen`));
}
