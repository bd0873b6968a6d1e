// What a reader would find wrong with the page as it is laid out. For test_book_in_browser.py.
() => {
  const faults = new Set();
  const article = document.querySelector("article.bd-article, .bd-search-container");
  const all = (selector) => [...article.querySelectorAll(selector)];
  const report = (what, node) => faults.add(`${what}: ${node.textContent.trim().slice(0, 50)}`);
  const width = (element) => element.getBoundingClientRect().width;

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.add("the page scrolls sideways");
  const column = article.closest(".bd-article-container");
  if (column.scrollWidth > column.clientWidth + 1) faults.add("the article scrolls sideways");

  const texts = [];
  const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const isShown = () => node.parentElement.checkVisibility({ visibilityProperty: true });
    if (node.data.trim() && isShown()) texts.push(node);
  }

  // Tables.
  for (const node of texts.filter((each) => each.parentElement.closest("table"))) {
    for (const word of node.data.matchAll(/[\p{Letter}\p{Number}_.]{2,}/gu)) {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      const pieces = [...range.getClientRects()].filter((piece) => piece.width);
      if (pieces.some((piece) => piece.top >= pieces[0].bottom - 2)) report("broken word", node);
    }
  }
  for (const cell of all("td, th")) {
    if (parseFloat(getComputedStyle(cell).paddingLeft) < 6) report("no padding", cell);
  }
  // A table with one row of heads can be stacked, and so must fit.
  const hasOneHead = (table) => table.tHead?.rows.length === 1 && !table.querySelector("[rowspan]");
  for (const table of all("table").filter((x) => hasOneHead(x) || x.matches(".verdicts"))) {
    const isInside = table.getBoundingClientRect().right <= article.getBoundingClientRect().right + 1;
    if (!isInside || table.scrollWidth > table.clientWidth + 1) report("does not fit", table);
  }
  for (const claim of all("table.verdicts summary")) {
    if (width(claim) < 200) report("a claim has too narrow a column", claim);
  }
  for (const cell of all("table.verdicts td[data-label], #scoreboard td:not(:first-child)")) {
    const hasHead = cell.closest("table").tHead.checkVisibility();
    const hasLabel = getComputedStyle(cell, "::before").content.includes(cell.dataset.label);
    if (cell.textContent.trim() && !hasHead && !hasLabel) report("a result has no heading", cell);
  }

  // Contrast, by the formula and the limit of WCAG's level AA.
  const rgba = (colour) => [...colour.match(/[\d.]+/g).map(Number), 1].slice(0, 4);
  const over = ([r, g, b, a], below) => [r, g, b].map((x, i) => a * x + (1 - a) * below[i]);
  const grounds = new Map([[null, [255, 255, 255]]]);
  const ground = (element) => {
    if (!grounds.has(element)) {
      const own = rgba(getComputedStyle(element).backgroundColor);
      grounds.set(element, over(own, ground(element.parentElement)));
    }
    return grounds.get(element);
  };
  const luminance = (colour) => {
    const linear = (x) => (x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = colour.map((x) => linear(x / 255));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  for (const element of new Set(texts.map((node) => node.parentElement))) {
    const below = ground(element);
    const pair = [over(rgba(getComputedStyle(element).color), below), below].map(luminance);
    const contrast = (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
    if (contrast < 4.5) report(`contrast of ${contrast.toFixed(1)}`, element);
  }

  // A picture's dark ink needs a light ground, and its true colours.
  for (const picture of all("img")) {
    const { filter } = getComputedStyle(picture);
    if (luminance(ground(picture)) < 0.7 || filter.includes("invert")) {
      faults.add(`a picture is dark: ${picture.alt}`);
    }
    if (width(picture) > width(article)) faults.add(`a picture is too wide: ${picture.alt}`);
  }
  return [...faults].slice(0, 8);
}
