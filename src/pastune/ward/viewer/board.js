// Draws rooms by nights. Users' text goes in as text nodes only.
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const lanes = rooms.map((room) => element("div", { className: "beds", style: `--beds: ${room.beds.length}` }));

const bedNames = (room) =>
  element("div", { className: "bed-names" }, ...room.beds.map((bed) => element("div", { title: `bed ${bed}` }, bed)));

function drawFrame() {
  const dates = nights.map((night) => element("span", {}, /^\d+$/.test(night) ? `night ${night}` : night));
  const row = (kind, label, title, ...cells) =>
    element("div", { className: `row ${kind}` }, element("div", { className: "label", title }, ...label), ...cells);
  byId("board").style.setProperty("--nights", nights.length);
  byId("board").append(
    row("dates", [element("div", {}, "Room"), "Bed"], "", ...dates),
    ...rooms.map((room, k) => row("", [element("span", {}, titleOf(room)), bedNames(room)], `${titleOf(room)}, ${room.ward}`, lanes[k])),
  );
}

function closedBars(room) {
  const bar = (kind, words, first, end, place = 0) => {
    const style = `--first: ${first}; --length: ${end - first}; --place: ${place}`;
    return element("div", { className: kind, style, title: words }, words);
  };
  const size = room.beds.length;
  return [
    ...room.closures.map(([first, end, beds]) => bar("closed", beds < size ? `${beds} of ${size} beds closed` : "closed", first, end)),
    ...room.closedBeds.map(([bed, first, end]) => bar("closed one-bed", `bed ${bed} closed`, first, end, room.beds.indexOf(bed))),
  ];
}

// `moved` is a set of patients, or null when nothing is compared.
function drawStays(schedule, moved, chosen) {
  const bars = rooms.map(closedBars);
  for (const stay of bedStays(schedule)) {
    const { patient, room, bed, first, end } = stay;
    const own = patients[patient];
    const [origin, unmet] = [cellOf(stay, "moved_from"), cellOf(stay, "unmet_needs")];
    const marks = [own.gender, moved && (moved.has(patient) ? "moved" : "same"), patient === chosen && "chosen", unmet && "lacks"];
    const goesOn = end < own.end ? ", then moved" : own.stillIn ? ", and still in" : "";
    const came = origin ? `, moved from ${origin}` : own.pinned ? ", pinned" : "";
    const needs = (own.needs.length ? `; needs ${own.needs.join(", ")}` : "") + (unmet && `; lacks ${unmet}`);
    // The marks come first, since a short stay has no space for the whole name.
    const label = (unmet && "! ") + (origin ? "→ " : own.pinned ? "• " : "") + (own.name || own.id) + (goesOn && " →");
    const properties = {
      className: ["stay", ...marks.filter(Boolean)].join(" "),
      style: `--first: ${first}; --length: ${end - first}; --place: ${bed}`,
      title: `${titleOf(own)}, ${own.gender}, ${own.age}, bed ${rooms[room].beds[bed]}${came}${goesOn}${needs}`,
      value: patient,
    };
    bars[room].push(element("button", properties, label));
  }
  lanes.forEach((lane, room) => lane.replaceChildren(...bars[room]));
}
