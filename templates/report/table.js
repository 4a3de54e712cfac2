// Sorting and searching. Without scripts the table stands whole, most urgent first.
const table = document.getElementById("regions");
if (table) {
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  const search = document.getElementById("search");
  const showAll = document.getElementById("show-all");
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const key = (row, column) => (column ? row.cells[column].dataset.sort : row.cells[0].firstChild.textContent);
  const compare = (a, b) => (isNaN(a) || isNaN(b) ? a.localeCompare(b) : a - b);

  // Thousands of rows take seconds to lay out, so only so many are shown until the reader asks for all.
  let most = rows.filter((row) => !row.classList.contains("extra")).length;
  const show = () => {
    const wanted = plain(search.value.trim());
    const reordered = wanted || table.classList.contains("sorted") || most === rows.length;
    const found = [...table.tBodies[0].rows].filter((row) => plain(row.cells[0].textContent).includes(wanted));
    const shown = new Set(reordered ? found.slice(0, most) : found.filter((row) => !row.classList.contains("extra")));
    rows.forEach((row) => (row.hidden = !shown.has(row)));
    document.getElementById("no-match").hidden = shown.size > 0;
    if (showAll) showAll.hidden = shown.size === found.length;
  };
  search.hidden = false;
  search.addEventListener("input", show);
  showAll?.addEventListener("click", () => ((most = rows.length), show()));
  show();
  table.classList.add("sortable");

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = ascending ? "ascending" : "descending";
      const keys = new Map(rows.map((row) => [row, key(row, column)]));
      const known = rows.filter((row) => keys.get(row) !== undefined);
      known.sort((a, b) => compare(keys.get(a), keys.get(b)) * (ascending ? 1 : -1));
      table.tBodies[0].append(...known, ...rows.filter((row) => keys.get(row) === undefined));
      table.classList.add("sorted");
      show();
    });
  });
}
