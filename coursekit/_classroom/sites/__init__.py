"""The files of course sites: class lists, downloads, and the grades that go back."""
