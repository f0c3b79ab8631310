// What is shown, and all that changes it.
const MOST_LISTED = 100;
const state = { shown: schedules[0], other: null, patient: null, wishes: [] };

const granting = () => schedules.filter((each) => state.wishes.every((wish) => wish.grants(each)));
const numbered = (number) => [...schedules, start].find((each) => String(each.number) === number) ?? null;
const button = (text, onclick, className = "") => element("button", { onclick, className }, text);
const item = (text, ...buttons) => element("li", {}, element("span", {}, text), ...buttons);
const roomNames = (schedule, patient) =>
  [...new Set(roomsOf(schedule, patient))].map((room) => titleOf(rooms[room])).join(", then ");
// On Windows the command is for PowerShell, which reads a bare comma as a list.
const onWindows = navigator.platform.startsWith("Win");
const plainWord = onWindows ? /^[\w.:+=-]+$/ : /^[\w.,:%+=-]+$/;
const escaped = (word) => (onWindows ? word.replace(/['\u2018\u2019]/g, "$&$&") : word.replaceAll("'", "'\\''"));
const quoted = (word) => (plainWord.test(word) ? word : `'${escaped(word)}'`);

const say = (text) => byId("remarks").append(element("p", { className: "caution" }, text));

function update(changes) {
  Object.assign(state, changes);
  if (changes.wishes && !keepWishes(state.wishes)) say("This browser does not keep the wishes; download them.");
  const listed = granting();
  if (listed.length && !listed.includes(state.shown)) state.shown = listed[0];
  const moved = state.other && movedBetween(state.shown, state.other);
  drawList(listed);
  drawStays(state.shown, moved && new Set(moved), state.patient);
  drawWishes(listed);
  drawTonight();
  drawPatient(listed);
  drawDifferences(moved);
}

const option = (schedule) => new Option(`${nameOf(schedule)}, cost ${schedule.cost}`, schedule.number);

function drawList(listed) {
  byId("schedule").replaceChildren(...listed.map(option));
  byId("schedule").value = state.shown.number;
  for (const id of ["previous", "next"]) byId(id).disabled = listed.length < 2;
  const shown = `Still showing ${nameOf(state.shown)}, which does not.`;
  byId("status").className = listed.length ? "note" : "caution";
  byId("status").textContent = !listed.length
    ? `No schedule grants every wish; remove one. ${shown}`
    : `${listed.length} of ${schedules.length} schedules grant every wish, cheapest first. Choose a patient to see their other rooms.`;
}

function drawWishes(listed) {
  const without = (wish) => () => update({ wishes: state.wishes.filter((each) => each !== wish) });
  byId("wishes").replaceChildren(
    ...state.wishes.map((wish) =>
      item(`${wish.words}: ${schedules.filter(wish.grants).length} of ${schedules.length}`, button("Remove", without(wish))),
    ),
  );
  const wishes = state.wishes.map((wish) => wish.option);
  const words = ["pastune", "pick", folder, ...options, ...wishes, "--schedule", String(state.shown.number)];
  byId("command").textContent = listed.length ? [...words, "--out", "plan.xlsx"].map(quoted).join(" ") : "";
  byId("download-plan").disabled = !listed.length;
}

function drawTonight() {
  const moves = state.shown.tonight;
  byId("tonight").replaceChildren(
    element("h2", {}, moves.length ? `Tonight's moves (${moves.length})` : "Nobody moves tonight"),
    element("ul", {}, ...moves.map((move) => item(move))),
  );
}

function addWish(kind, who, what) {
  const wish = newWish(kind, who, what);
  update({ wishes: [...state.wishes.filter((each) => each.words !== wish.words), wish] });
}

function needsOf(schedule, patient) {
  const own = patients[patient];
  const stays = bedStays(schedule).filter((stay) => stay.patient === patient);
  const unmet = (column) => [...new Set(stays.map((stay) => cellOf(stay, column)).filter(Boolean))];
  const lists = {
    "Treated for": own.specialisms,
    Needs: own.needs.length ? own.needs : ["nothing special"],
    Prefers: own.prefers,
    "Unmet needs": unmet("unmet_needs"),
    "Unmet preferences": unmet("unmet_wishes"),
  };
  return Object.entries(lists).flatMap(([title, texts]) => (texts.length ? [`${title}: ${texts.join(", ")}`] : []));
}

function drawPatient(listed) {
  const { patient, shown } = state;
  if (patient === null) return;
  const counts = new Map();
  for (const schedule of listed) {
    for (const room of new Set(roomsOf(schedule, patient))) counts.set(room, (counts.get(room) ?? 0) + 1);
  }
  const wishing = (text, kind, what) => button(text, () => addWish(kind, patient, what), "choosing");
  const others = [...counts]
    .sort((a, b) => b[1] - a[1])
    .map(([room, count]) => item(`${titleOf(rooms[room])}: ${count}`, wishing("Put", "put", room), wishing("Avoid", "avoid", room)));
  const mates = [...patients.keys()]
    .filter((other) => other !== patient && shareRoom(shown, patient, other))
    .map((other) => item(titleOf(patients[other]), wishing("Keep apart", "apart", other)));
  const note = (text) => element("p", { className: "note" }, text);
  byId("patient").replaceChildren(
    element("h2", {}, titleOf(patients[patient])),
    note(`${patients[patient].gender}, ${patients[patient].age}. Here in ${roomNames(shown, patient)}.`),
    element("ul", { id: "needs" }, ...needsOf(shown, patient).map((text) => item(text))),
    note(mates.length ? "Room-mates here:" : "No room-mates here."),
    element("ul", {}, ...mates),
    element(
      "div",
      { className: "choosing" },
      note(`Rooms, with how many of the ${listed.length} schedules have each:`),
      element("ul", { id: "other-rooms" }, ...others),
    ),
  );
}

function drawDifferences(moved) {
  const { shown, other } = state;
  if (!moved) return byId("differences").replaceChildren();
  const line = (patient) => {
    const text = `${titleOf(patients[patient])}: ${roomNames(other, patient)} → ${roomNames(shown, patient)}`;
    return element("li", {}, button(text, () => find(patient), "name"));
  };
  byId("differences").replaceChildren(
    element("h2", {}, `${moved.length} of ${patients.length} patients differ from ${nameOf(other)}`),
    element("ul", {}, ...moved.slice(0, MOST_LISTED).map(line)),
    moved.length > MOST_LISTED ? `The other ${moved.length - MOST_LISTED} are in bold on the board too.` : "",
  );
}

function find(patient) {
  update({ patient });
  byId("board").querySelector(".chosen").scrollIntoView({ block: "nearest", inline: "center" });
}

function step(by) {
  const listed = granting();
  if (listed.length) update({ shown: listed.at((listed.indexOf(state.shown) + by) % listed.length) });
}

// By title, id, or a name that only one has; -1 if there is none.
function lookUp(input, entries, unwanted = -1) {
  const text = input.value.trim().toLowerCase();
  const matches = (key) => [...entries.keys()].filter((k) => key(entries[k]).toLowerCase() === text);
  const found = [titleOf, (entry) => entry.id, (entry) => entry.name].map(matches).find((all) => all.length === 1);
  const index = found && found[0] !== unwanted ? found[0] : -1;
  input.setCustomValidity(index < 0 ? "Choose one from the list." : "");
  return index;
}

byId("wish").onsubmit = (event) => {
  event.preventDefault();
  const kind = byId("kind").value;
  const who = lookUp(byId("who"), patients);
  const what = kind === "alone" ? null : kind === "apart" ? lookUp(byId("what"), patients, who) : lookUp(byId("what"), rooms);
  if (!event.target.reportValidity()) return;
  addWish(kind, who, what);
  find(who);
  byId("who").value = byId("what").value = "";
};
byId("wish").oninput = () => {
  const apart = byId("kind").value === "apart";
  for (const id of ["who", "what"]) byId(id).setCustomValidity("");
  byId("what").setAttribute("list", apart ? "patients" : "rooms");
  byId("what").disabled = byId("kind").value === "alone";
  byId("what").placeholder = apart ? "Patient" : "Room";
};
byId("board").onclick = ({ target }) => {
  if (!target.matches(".stay")) return;
  update({ patient: Number(target.value) });
  byId("board").querySelector(".chosen").focus({ preventScroll: true });
};
byId("schedule").onchange = ({ target }) => update({ shown: numbered(target.value) });
byId("other").onchange = ({ target }) => update({ other: numbered(target.value) });
byId("download-plan").onclick = () => download("plan.csv", planText(state.shown));
byId("download-wishes").onclick = () => download("wishes.csv", wishesText(state.wishes));
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);

byId("other").append(new Option("nothing", ""), ...[start, ...schedules.filter((each) => each.number)].map(option));
for (const [id, entries] of Object.entries({ patients, rooms })) {
  for (const entry of entries) byId(id).append(new Option("", titleOf(entry)));
}
drawFrame();
const kept = keptRows().map((row) => [row, wishOfRow(row)]);
for (const [row] of kept.filter(([, wish]) => !wish)) say(`A kept wish no longer applies: ${row.join(" ")}`);
update({ wishes: kept.map(([, wish]) => wish).filter(Boolean) });
