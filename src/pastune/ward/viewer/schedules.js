// The schedules, and which of them grant a wish. Nothing here touches the page.
const content = JSON.parse(document.getElementById("content").textContent);
const { folder = "", options = [], plan, nights, rooms, patients, schedules, start } = content;

const titleOf = (entry) => (entry.name && entry.name !== entry.id ? `${entry.name} (${entry.id})` : entry.id);
const nameOf = (schedule) => (schedule.number ? `schedule ${schedule.number}` : "the start");

// Each stay in a bed, with the cells of its row in the plan.
const allStays = content.rows.map(([patient, room, bed, first, end, ...cells]) => ({ patient, room, bed, first, end, cells }));
const bedStays = (schedule) => schedule.rows.map((row) => allStays[row]);
const cellOf = (stay, column) => content.cells[stay.cells[content.header.indexOf(column)]];

// A schedule's rooms by patient and night of the stay.
for (const schedule of [start, ...schedules]) {
  schedule.rooms = patients.map(() => []);
  for (const { patient, room, first, end } of bedStays(schedule)) {
    schedule.rooms[patient].push(...Array(end - first).fill(room));
  }
}
const roomsOf = (schedule, patient) => schedule.rooms[patient];
const roomOn = (schedule, patient, night) => schedule.rooms[patient][night - patients[patient].first];

// A wish is about a person, and so about each of their stays.
const staysOf = (patient) =>
  patients.flatMap((other, index) => (other.person === patients[patient].person ? [index] : []));

function shareRoom(schedule, one, other) {
  const end = Math.min(patients[one].end, patients[other].end);
  for (let night = Math.max(patients[one].first, patients[other].first); night < end; night++) {
    if (roomOn(schedule, one, night) === roomOn(schedule, other, night)) return true;
  }
  return false;
}

// An id that holds the separator of an option is quoted, as in CSV.
const joined = (ids, separator) =>
  ids.map((id) => (id.includes(separator) ? `"${id.replaceAll('"', '""')}"` : id)).join(separator);

// `what` is a patient for the kind "apart", nothing for "alone", and otherwise a room.
// `row` is the wish as a row of wishes.csv.
function newWish(kind, who, what) {
  const own = staysOf(who);
  const [name, person] = [titleOf(patients[who]), patients[who].person];
  const shunning = (others) => (schedule) =>
    !own.some((one) => others.some((other) => one !== other && shareRoom(schedule, one, other)));
  if (kind === "alone") {
    return { words: `Keep ${name} alone`, row: [kind, person, ""], option: `--alone=${person}`, grants: shunning([...patients.keys()]) };
  }
  if (kind === "apart") {
    const ids = [person, patients[what].person];
    return {
      words: `Keep ${name} apart from ${titleOf(patients[what])}`,
      row: [kind, ...ids],
      option: `--apart=${joined(ids, ",")}`,
      grants: shunning(staysOf(what)),
    };
  }
  const there = kind === "put";
  return {
    words: there ? `Put ${name} in ${titleOf(rooms[what])}` : `Keep ${name} out of ${titleOf(rooms[what])}`,
    row: [kind, person, rooms[what].id],
    option: `--${kind}=${joined([person, rooms[what].id], ":")}`,
    grants: (schedule) => own.every((stay) => roomsOf(schedule, stay).every((room) => (room === what) === there)),
  };
}

// The wish of such a row, or null if it names somebody or a room that these schedules lack.
function wishOfRow([kind, person, other]) {
  const patientCalled = (id) => patients.findIndex((patient) => patient.person === id);
  const who = patientCalled(person);
  const what = kind === "alone" ? 0 : kind === "apart" ? patientCalled(other) : rooms.findIndex((room) => room.id === other);
  return who < 0 || what < 0 ? null : newWish(kind, who, what);
}

const movedBetween = (one, other) =>
  [...patients.keys()].filter((patient) => String(one.rooms[patient]) !== String(other.rooms[patient]));
