"""Inequalities that every schedule obeys: those about beds, and *cuts*, added when broken."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pastune.solver.relaxation.hospital import MIXED, MODES, Floats, Hospital, Ints
from pastune.solver.relaxation.room_paths import Paths


def matrix(
    rows: Ints, columns: Ints, shape: tuple[int, int], items: Ints | int = 1
) -> sparse.csr_array:
    return sparse.csr_array((np.broadcast_to(items, len(rows)), (rows, columns)), shape=shape)


class BedRows:
    """A row for each room-night: its patients fit its beds.

    Then two for each gendered one: a gender gets no bed in the other's mode, and leaves the other
    at least one in the mixed mode.
    """

    def __init__(self, hospital: Hospital) -> None:
        self.hospital = hospital
        room_night, gender = (
            np.repeat(hospital.gendered, 2),
            np.tile([0, 1], len(hospital.gendered)),
        )
        beds, row = hospital.beds[room_night], self._gender_row(room_night, gender)
        self.limit = np.r_[hospital.beds, beds]
        shape = len(self.limit), len(hospital.mode_cost)
        self.on_modes = matrix(row, hospital.excluding_mode(room_night, gender), shape, beds)
        self.on_modes += matrix(row, MODES * hospital.gendered_index[room_night] + MIXED, shape)

    def _gender_row(self, room_night: Ints, gender: Ints) -> Ints:
        return len(self.hospital.beds) + 2 * self.hospital.gendered_index[room_night] + gender

    def on_paths(self, paths: Paths) -> sparse.csr_array:
        hospital = self.hospital
        room_night = hospital.room_night(paths.placements)
        gendered = hospital.gendered_index[room_night] >= 0
        gender_row = self._gender_row(room_night, hospital.gender[paths.patient_nights])
        row = np.r_[room_night, gender_row[gendered]]
        path = np.r_[paths.path_of, paths.path_of[gendered]]
        return matrix(row, path, (len(self.limit), len(paths)))

    def bed_price(self, price: Ints) -> Ints:
        """What the prices of these rows make a bed cost, by gender and room-night."""
        room_nights = len(self.hospital.beds)
        by_gender = np.tile(price[:room_nights], (2, 1))
        by_gender[:, self.hospital.gendered] += price[room_nights:].reshape(-1, 2).T
        return by_gender


@dataclass(frozen=True)
class Cuts:
    on_placements: sparse.csr_array
    on_modes: sparse.csr_array
    limit: Ints

    def __len__(self) -> int:
        return len(self.limit)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            sparse.vstack([self.on_placements, other.on_placements], format="csr"),
            sparse.vstack([self.on_modes, other.on_modes], format="csr"),
            np.r_[self.limit, other.limit],
        )

    def __getitem__(self, chosen: Ints) -> "Cuts":
        return Cuts(self.on_placements[chosen], self.on_modes[chosen], self.limit[chosen])

    @cached_property
    def _compact(self) -> tuple[Ints, sparse.csr_array]:
        """The placements that occur, and `on_placements` without the columns of the others."""
        whole = self.on_placements
        placements, column = np.unique(whole.indices.astype(np.int64), return_inverse=True)
        shape = len(self), len(placements)
        return placements, sparse.csr_array((whole.data, column, whole.indptr), shape=shape)

    def on_paths(self, paths: Paths) -> sparse.csr_array:
        placements, compact = self._compact
        place = placements.searchsorted(paths.placements)
        occurs = np.r_[placements, -1][place] == paths.placements
        return compact @ matrix(place[occurs], paths.path_of[occurs], (len(placements), len(paths)))

    def surcharges(self, price: Ints) -> tuple[Ints, Ints]:
        """Sorted placements, and what the prices of these cuts add to each."""
        placements, compact = self._compact
        return placements, compact.T @ price


def guest_cuts(hospital: Hospital, placements: Ints) -> Cuts:
    """Each of these placements rules out the mode of the other gender."""
    count, cut = len(placements), np.arange(len(placements))
    modes = _excluding_modes(hospital, placements)
    return Cuts(
        matrix(cut, placements, (count, len(hospital.gender) * hospital.rooms)),
        matrix(cut, modes, (count, len(hospital.mode_cost))),
        np.ones(count, dtype=np.int64),
    )


def broken_guest_cuts(
    hospital: Hospital, placements: Ints, share: Floats, mode_share: Floats, known: Cuts
) -> Cuts:
    gendered = hospital.is_gendered(placements)
    placements, share = placements[gendered], share[gendered]
    broken = placements[share + mode_share[_excluding_modes(hospital, placements)] > 1.01]
    return missing_guest_cuts(hospital, broken, known)


def missing_guest_cuts(hospital: Hospital, placements: Ints, known: Cuts) -> Cuts:
    firsts = known.on_placements.indptr
    present = known.on_placements.indices[firsts[:-1][np.diff(firsts) == 1]]
    gendered = placements[hospital.is_gendered(placements)]
    return guest_cuts(hospital, np.setdiff1d(gendered, present))


def _excluding_modes(hospital: Hospital, placements: Ints) -> Ints:
    gender = hospital.gender[placements // hospital.rooms]
    return hospital.excluding_mode(hospital.room_night(placements), gender)
