// Draws rooms by nights. Users' text goes in as text nodes only.
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const lanes = rooms.map((room) => element("div", { className: "beds", style: `--beds: ${room.beds}` }));

function drawFrame() {
  const dates = nights.map((night) => element("span", {}, /^\d+$/.test(night) ? `night ${night}` : night));
  const row = (kind, label, title, ...cells) =>
    element("div", { className: `row ${kind}` }, element("div", { className: "label", title }, label), ...cells);
  byId("board").style.setProperty("--nights", nights.length);
  byId("board").append(
    row("dates", "Room", "", ...dates),
    ...rooms.map((room, k) => row("", titleOf(room), `${titleOf(room)}, ${room.ward}`, lanes[k])),
  );
}

function closedBars(room) {
  return room.closures.map(([first, end, beds]) => {
    const words = beds < room.beds ? `${beds} of ${room.beds} beds closed` : "closed";
    const style = `--first: ${first}; --length: ${end - first}`;
    return element("div", { className: "closed", style, title: words }, words);
  });
}

// `moved` is a set of patients, or null when nothing is compared.
function drawStays(schedule, moved, chosen) {
  const bars = rooms.map(closedBars);
  for (const { patient, room, bed, first, end } of bedStays(schedule)) {
    const own = patients[patient];
    const marks = [own.gender, moved && (moved.has(patient) ? "moved" : "same"), patient === chosen && "chosen"];
    const goesOn = end < own.end ? ", then transferred" : own.stillIn ? ", and still in" : "";
    const leaves = first === own.first && own.current >= 0 && own.current !== room;
    const came = leaves ? `, moved from ${titleOf(rooms[own.current])}` : own.pinned ? ", pinned" : "";
    const label = (leaves ? "→ " : own.pinned ? "• " : "") + (own.name || own.id) + (goesOn && " →");
    const properties = {
      className: ["stay", ...marks.filter(Boolean)].join(" "),
      style: `--first: ${first}; --length: ${end - first}; --place: ${bed}`,
      title: `${titleOf(own)}, ${own.gender}, ${own.age}${came}${goesOn}`,
      value: patient,
    };
    bars[room].push(element("button", properties, label));
  }
  lanes.forEach((lane, room) => lane.replaceChildren(...bars[room]));
}
