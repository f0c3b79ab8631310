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

// `moved` is a set of patients, or null when nothing is compared.
function drawStays(schedule, moved, chosen) {
  const bars = rooms.map(() => []);
  for (const { patient, room, bed, first, end } of bedStays(schedule)) {
    const own = patients[patient];
    const marks = [own.gender, moved && (moved.has(patient) ? "moved" : "same"), patient === chosen && "chosen"];
    const goesOn = end < own.end ? ", then transferred" : own.stillIn ? ", and still in" : "";
    const properties = {
      className: ["stay", ...marks.filter(Boolean)].join(" "),
      style: `--first: ${first}; --length: ${end - first}; --place: ${bed}`,
      title: `${titleOf(own)}, ${own.gender}, ${own.age}${goesOn}`,
      value: patient,
    };
    bars[room].push(element("button", properties, (own.name || own.id) + (goesOn && " →")));
  }
  lanes.forEach((lane, room) => lane.replaceChildren(...bars[room]));
}
