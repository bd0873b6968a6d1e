// Find a query's words in a text, as Sphinx's index does: "refuges" also finds "refuge".
// `Stemmer` and `stopwords` come from Sphinx's language_data.js.
const WORD = /[\p{Letter}\p{Number}_]+/gu;
const stemmer = new Stemmer();

function termsOf(query) {
  const words = query.toLowerCase().match(WORD) ?? [];
  return words.filter((word) => !stopwords.has(word));
}

// Each word of `text` that answers one of the terms, with its place and that term.
function findWords(text, terms) {
  const found = [];
  for (const term of terms) {
    const stem = stemmer.stemWord(term);
    const root = stem.slice(0, Math.max(2, stem.length - 1)); // stemming may change the last letter
    for (const match of text.matchAll(WORD)) {
      const word = match[0].toLowerCase();
      const isPart = term.length > 3 && word.includes(term);
      if (isPart || word === term || (word.startsWith(root) && stemmer.stemWord(word) === stem)) {
        found.push({ term, start: match.index, end: match.index + match[0].length });
      }
    }
  }
  found.sort((a, b) => a.start - b.start);
  return found.filter((each, i) => each.start !== found[i - 1]?.start);
}

// The find that a reader most likely came for: the first of the rarest term.
function bestOf(found) {
  const counts = new Map();
  for (const { term } of found) counts.set(term, (counts.get(term) ?? 0) + 1);
  const fewest = Math.min(...counts.values());
  return found.find(({ term }) => counts.get(term) === fewest);
}

// Highlight the terms in one text node, and give the marks with their terms.
function markWords(node, terms) {
  const marks = [];
  for (const { term, start, end } of findWords(node.data, terms).reverse()) {
    const range = new Range();
    const mark = Object.assign(document.createElement("mark"), { className: "found" });
    range.setStart(node, start);
    range.setEnd(node, end);
    range.surroundContents(mark);
    marks.unshift({ term, mark });
  }
  return marks;
}
