// The schedules, and which of them grant a wish. Nothing here touches the page.
const { folder, options, nights, rooms, patients, schedules, start } = JSON.parse(
  document.getElementById("content").textContent,
);

const titleOf = (entry) => (entry.name && entry.name !== entry.id ? `${entry.name} (${entry.id})` : entry.id);
const nameOf = (schedule) => (schedule.number ? `schedule ${schedule.number}` : "the start");
const roomsOf = (schedule, patient) => [schedule.rooms[patient]].flat();

function roomOn(schedule, patient, night) {
  const own = schedule.rooms[patient];
  return Array.isArray(own) ? own[night - patients[patient].first] : own;
}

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

// `what` is a patient for the kind "apart", and otherwise a room.
function newWish(kind, who, what) {
  const own = staysOf(who);
  const name = titleOf(patients[who]);
  if (kind === "apart") {
    const theirs = staysOf(what);
    return {
      words: `Keep ${name} apart from ${titleOf(patients[what])}`,
      option: ["--apart", `${patients[who].person},${patients[what].person}`],
      grants: (schedule) => !own.some((one) => theirs.some((other) => shareRoom(schedule, one, other))),
    };
  }
  const there = kind === "put";
  return {
    words: there ? `Put ${name} in ${titleOf(rooms[what])}` : `Keep ${name} out of ${titleOf(rooms[what])}`,
    option: [`--${kind}`, `${patients[who].person}:${rooms[what].id}`],
    grants: (schedule) => own.every((stay) => roomsOf(schedule, stay).every((room) => (room === what) === there)),
  };
}

const movedBetween = (one, other) =>
  [...patients.keys()].filter((patient) => String(one.rooms[patient]) !== String(other.rooms[patient]));

// Each unbroken stay in a room. In order of arrival, a free bed is always at hand.
function bedStays(schedule) {
  const stays = [];
  patients.forEach(({ first, end }, patient) => {
    for (let night = first; night < end; night++) {
      const room = roomOn(schedule, patient, night);
      if (night > first && room === stays.at(-1).room) stays.at(-1).end++;
      else stays.push({ patient, room, first: night, end: night + 1 });
    }
  });
  const freeFrom = rooms.map((room) => Array(room.beds).fill(0));
  for (const stay of stays.sort((a, b) => a.first - b.first || a.end - b.end)) {
    stay.bed = freeFrom[stay.room].findIndex((night) => night <= stay.first);
    freeFrom[stay.room][stay.bed] = stay.end;
  }
  return stays;
}
