// On the search page: rank Sphinx's results, quote each, and pass the query on to landing.js.
const query = new URLSearchParams(location.search).get("q") ?? "";
const terms = termsOf(query);
const EXCERPT = 240; // characters

// How much each page is about the query: how often it says so, and whether its title does.
// A page of the reference repeats names without teaching them, so it counts less.
const relevance = new Map();
for (const [page, texts] of Object.entries(PAGE_TEXTS)) {
  const found = findWords(texts[""], terms);
  const counts = terms.map((term) => found.filter((each) => each.term === term).length);
  const title = Search._index.titles[Search._index.docnames.indexOf(page)];
  const parts = termsOf(query.replaceAll("_", " ")); // "with_rule" is about rules
  const count = Math.min(...counts);
  let score = Math.log1p(count) + count / texts[""].length; // in a tie, the shorter page wins
  if (findWords(title, parts).length) score *= 2;
  relevance.set(page, page.startsWith("reference/") ? score / 3 : score);
}
const most = Math.max(...relevance.values()) || 1;

// The page that is most about the query comes first, and then a name or a heading that matches it.
Scorer.score = ([page, title, anchor, , , , kind]) => {
  const share = relevance.get(page) / most;
  if (kind === "object") {
    const isExact = `.${title}`.toLowerCase().endsWith(`.${query.trim().toLowerCase()}`);
    return isExact ? 95 : 5;
  }
  return anchor ? 80 + 10 * share : share === 1 ? 100 : 80 * share;
};

function excerpt(text) {
  const place = bestOf(findWords(text, terms))?.start ?? 0;
  const start = place > EXCERPT / 3 ? text.indexOf(" ", place - EXCERPT / 3) + 1 : 0;
  const from = start > place ? place : start;
  const end = text.indexOf(" ", from + EXCERPT);
  const quoted = end < 0 ? text.slice(from) : `${text.slice(from, end)} …`;
  const paragraph = Object.assign(document.createElement("p"), { className: "context" });
  paragraph.append(from ? `… ${quoted}` : quoted);
  markWords(paragraph.firstChild, terms);
  return paragraph;
}

new MutationObserver(() => {
  for (const link of document.querySelectorAll("#search-results li > a:not([data-done])")) {
    const [page, anchor] = link.getAttribute("href").split(".html");
    link.dataset.done = "";
    link.href = `${page}.html?highlight=${encodeURIComponent(query)}${anchor}`;
    const text = PAGE_TEXTS[page][anchor];
    if (text && page.startsWith("reference/")) link.after(" (in the API reference)");
    if (text) link.parentNode.append(excerpt(text));
  }
}).observe(document.getElementById("search-results"), { childList: true, subtree: true });
