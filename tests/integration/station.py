"""The transactions and profiles of a charger on OCPP 1.6, in front of a simulated wallbox."""

UNITS = {"A": "Current", "W": "Power"}


class Station:
    """It is found paused within a transaction."""

    def __init__(self, box):
        self.box = box
        self.units = "Current"
        # Some let the question about their units run out of time.
        self.answers, self.questions = True, 0
        # Otherwise it waits for a card or a remote start.
        self.starts_freely = True
        # Its status runs this far ahead of the transaction's id.
        self.id_after_s = 2
        # And it learns that id this long after Home Assistant shows it.
        self.knows_id_after_s = 0
        # Otherwise a profile without an id is for the running transaction.
        self.needs_id = False
        self.is_running, self.is_finished = True, False
        self.transaction = self._last_id = 77
        self._running_s = 0

    @property
    def status(self):
        if not self.box.plugged:
            return "Available"
        if not self.is_running:
            return "Finishing" if self.is_finished else "Preparing"
        if self.box.drawn_a:
            return "Charging"
        return "SuspendedEV" if self.box.enabled else "SuspendedEVSE"

    def start(self):
        """A transaction begins without a limit."""
        if self.status == "Preparing":
            self.is_running, self._running_s = True, 0
            self.box.start_by_itself()

    def finish(self):
        self.is_running, self.is_finished, self.transaction = False, self.box.plugged, 0
        self.box.set_enabled(False)

    def advance(self):
        self._running_s += 1
        if not self.box.plugged and (self.is_running or self.is_finished):
            self.finish()
        elif self.is_running and not self.transaction and self._running_s >= self.id_after_s:
            self.transaction = self._last_id = self._last_id + 1
        elif self.starts_freely:
            self.start()

    def take_profile(self, profile):
        """The integration only logs a rejection."""
        schedule = profile["chargingSchedule"]
        unit, limit = schedule["chargingRateUnit"], schedule["chargingSchedulePeriod"][0]["limit"]
        is_known = not 0 <= self._running_s - self.id_after_s < self.knows_id_after_s
        is_for_this = not self.needs_id
        if "transactionId" in profile:
            is_for_this = is_known and profile["transactionId"] == self.transaction
        if self.is_running and is_for_this and UNITS[unit] in self.units:
            if limit:
                self.box.set_current(limit if unit == "A" else limit / (self.box.phases * 230))
            self.box.set_enabled(bool(limit))
