// What outlasts the page: the files that it downloads, and the wishes that the browser keeps.

// As pastune writes CSV: a cell that a spreadsheet would run as a formula gets an apostrophe.
function csvLine(cells) {
  const guarded = cells.map((cell) => (/^'*[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell));
  return guarded.map((cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(",") + "\n";
}

function planText(schedule) {
  const stays = bedStays(schedule).map((stay) => stay.cells.map((cell) => content.cells[cell]));
  return [content.header, ...stays].map(csvLine).join("") + content.waitingRows;
}

// With the ward's own, so that the file can take the place of its wishes.csv.
function wishesText(wishes) {
  const rows = [["wish", "patient", "other"], ...content.wardWishes, ...wishes.map((wish) => wish.row)];
  return [...new Set(rows.map(csvLine))].join("");
}

function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const STORAGE_KEY = `pastune wishes ${JSON.stringify([location.pathname, content.ward])}`;

// Returns whether the browser allows it.
function keepWishes(wishes) {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(wishes.map((wish) => wish.row)));
    return true;
  } catch {
    return false;
  }
}

function keptRows() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? [];
  } catch {
    return [];
  }
}
