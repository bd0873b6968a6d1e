// After a search: highlight its words in the article, and bring the best find into view.
{
  const CONTROLS = ".offers, .headerlink, details.hide > summary, script, style, button, math";
  const terms = termsOf(new URLSearchParams(location.search).get("highlight") ?? "");
  const article = document.querySelector("article.bd-article");

  const texts = [];
  const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
  while (terms.length && walker.nextNode()) {
    if (!walker.currentNode.parentElement.closest(CONTROLS)) texts.push(walker.currentNode);
  }
  const marks = texts.flatMap((node) => markWords(node, terms));

  const section = document.getElementById(decodeURIComponent(location.hash.slice(1))) ?? article;
  const best = bestOf(marks.filter(({ mark }) => section.contains(mark)))?.mark;
  if (best) {
    for (let part = best; part !== article; part = part.parentElement) {
      const fold = part.parentElement;
      if (fold.matches("details") && !part.matches("summary")) fold.open = true;
    }
    const show = () => best.scrollIntoView({ block: "center", behavior: "instant" });
    if (!location.hash) addEventListener("load", show);
  }

  addEventListener("keydown", ({ key }) => {
    if (key === "Escape") for (const { mark } of marks) mark.replaceWith(...mark.childNodes);
  });
}
