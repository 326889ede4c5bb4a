"""What `control` keeps only for the touchscreen, which writes no files. No pulse depends on it."""

from footlift.control.jobs import Answer, Jobs
from footlift.errors import FootliftError
from footlift.files import write_json
from footlift.folder import DataFolder
from footlift.settings.preferences import Preferences, load_preferences
from footlift.texts import _


class ScreenState:
    def __init__(self, folder: DataFolder, jobs: Jobs, simulated: bool) -> None:
        self._folder, self._jobs, self._simulated = folder, jobs, simulated
        self.preferences = load_preferences(folder)
        self.demo = False

    def prefer(self, chosen: Preferences, answer: Answer) -> None:
        self.preferences = chosen
        self._jobs.run(lambda: write_json(self._folder.preferences, chosen), lambda _: None, answer)

    def begin_demo(self) -> None:
        if not self._simulated:
            raise FootliftError(_("Only a simulated unit has a demo."))
        self.demo = True
