// Search that puts the lesson first. It replaces Sphinx's ranking, and uses _ext/lesson_search.py's index.
(() => {
  const FORMULA = /(\\\(.*?\\\))/;
  const WORD = /([\p{Letter}\p{Number}_]+)/u;
  const KINDS = [
    ["equation", "eq", "eqn"],
    ["exercise", "ex", "problem"],
    ["figure", "fig"],
    ["chapter", "ch", "chap"],
  ];
  const stemmer = new Stemmer();
  const known = new Map();

  function stem(word) {
    if (!known.has(word)) {
      known.set(word, stemmer.stemWord(word.toLowerCase().normalize("NFD").replace(/\p{Mark}/gu, "")));
    }
    return known.get(word);
  }

  // Splitting on a group leaves what it matched in the odd places.
  const odd = (_, place) => place % 2;
  const even = (_, place) => !(place % 2);
  const stems = (text) => text.split(FORMULA).filter(even).join(" ").split(WORD).filter(odd).map(stem);
  const phrase = (text) => ` ${stems(text).join(" ")} `;
  const pageOf = (url) => url.split("#")[0];

  // The exercise, figure, equation, chapter, theorem or claim that the query names.
  function places(query) {
    const typed = query.toLowerCase().replace(/\s+/g, " ");
    const [, word, number] = typed.match(/^([a-z]+)\.? ?\(?(\d+(?:\.\d+)?)\)?\.?$/) ?? [];
    const kind = KINDS.find((spellings) => spellings.includes(word))?.[0];
    const wanted = kind ? [`${kind} ${number}`] : [typed, `claim ${typed}`];
    return LESSON_INDEX.places.filter((place) => wanted.includes(place.title.toLowerCase()));
  }

  // The lessons for a glossary term that is the query, or else for those that mention it.
  function lessons(query) {
    const wanted = phrase(query);
    const tests = [
      (lesson) => lesson.terms.some((term) => phrase(term) === wanted),
      (lesson) => lesson.related.some((term) => phrase(term) === wanted),
      (lesson) => lesson.terms.some((term) => phrase(term).includes(wanted)),
    ];
    const found = tests.map((test) => LESSON_INDEX.lessons.filter(test)).find((all) => all.length) ?? [];
    const spelt = (lesson) => lesson.terms.some((term) => term.toLowerCase() === query.toLowerCase());
    return found.sort((a, b) => spelt(b) - spelt(a)).map(({ url, terms, sentences }) => {
      const at = (address) => LESSON_INDEX.sections.find((section) => section.url === address);
      return { ...(at(url) ?? at(pageOf(url))), url, snippet: `${terms[0]}: ${sentences.join(" ")}` };
    });
  }

  // Each page's best section. The whole phrase counts most, then its words in one section.
  function sections(query) {
    const wanted = phrase(query);
    const words = stems(query).filter((word) => !stopwords.includes(word)).map((word) => ` ${word} `);
    const best = new Map();
    for (const section of LESSON_INDEX.sections) {
      const [title, said] = (section.phrases ??= [phrase(section.title), section.sentences.map(phrase)]);
      const whole = title + said.join("");
      const uses = said.filter((sentence) => sentence.includes(wanted)).length;
      const scattered = words.length > 0 && words.every((word) => whole.includes(word));
      const shares = said.map((s) => s.includes(wanted) + words.filter((word) => s.includes(word)).length);
      const most = Math.max(0, ...shares);
      const score = 10 * title.includes(wanted) + uses + (scattered * (1 + most)) / 100;
      if (score <= (best.get(pageOf(section.url))?.score ?? 0)) continue;
      const [first = "", next = ""] = section.sentences.slice(Math.max(shares.indexOf(most), 0));
      const snippet = first.length + next.length < 260 ? `${first} ${next}` : first;
      best.set(pageOf(section.url), { ...section, score, snippet });
    }
    return [...best.values()].sort((a, b) => b.score - a.score);
  }

  // What only Sphinx's index knows: the package's names, and single words that are only in code.
  function code(query, listed) {
    const [, terms, excluded, , names] = Search._parseQuery(query);
    const objects = [...names].flatMap((name) => Search.performObjectSearch(name, names));
    // Sphinx looks a word up in a plain object, where "constructor" finds a function.
    const searchable = stems(query).length === 1 && ![...terms, ...excluded].some((term) => term in {});
    const pages = searchable ? Search.performTermsSearch(terms, excluded) : [];
    const hit = ([page, title, anchor, about]) => {
      const plain = new DOMParser().parseFromString(title, "text/html").body.textContent;
      return { url: `${page}.html${anchor}`, page: plain, title: plain, snippet: about ?? "" };
    };
    return [
      ...new Map(objects.sort((a, b) => b[4] - a[4]).map(hit).map((found) => [found.url, found])).values(),
      ...pages.map(hit).filter((found) => !listed.has(found.url)),
    ];
  }

  function item({ url, page, title, snippet }, query) {
    const row = document.createElement("li");
    const link = row.appendChild(document.createElement("a"));
    link.href = url;
    link.textContent = page === title ? page : `${page} › ${title}`;
    const context = row.appendChild(document.createElement("p"));
    context.className = "context";
    const wanted = stems(query).filter((word) => !stopwords.includes(word));
    const pieces = snippet.split(FORMULA).flatMap((part, place) => (place % 2 ? part : part.split(WORD)));
    for (const piece of pieces) {
      const mark = Object.assign(document.createElement("strong"), { textContent: piece });
      context.append(wanted.includes(stem(piece)) ? mark : piece);
    }
    return row;
  }

  Search.query = async (typed) => {
    const query = typed.trim();
    const taught = stems(query).length ? lessons(query) : [];
    const others = stems(query).length ? sections(query) : [];
    const prose = [...taught, ...others.filter((hit) => taught.every(({ url }) => url !== hit.url))];
    const names = code(query, new Set(prose.map(({ url }) => pageOf(url))));
    // A query such as fit_classical or qrbf.fit is a name, and its reference comes first.
    const hits = /[a-z][._]\w/i.test(query) ? [...names, ...prose] : [...prose, ...names];
    // Some claims are named by a plain word, such as "overlap", whose lesson still comes first.
    const named = places(query);
    const isTerm = taught.length > 0 && !/[\d-]/.test(query) && named[0]?.title.startsWith("Claim");
    hits.splice(isTerm ? taught.length : 0, 0, ...named);
    Search.output.append(...hits.map((hit) => item(hit, query)));
    await MathJax.startup.promise;
    await MathJax.typesetPromise([Search.output]);
    Search.stopPulse();
    Search.status.textContent = hits.length ? `${hits.length} found.` : "Nothing was found. Try fewer words.";
  };
})();
