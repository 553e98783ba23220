"""The package's messages, for a pip installation or a source tree. colcon installs the real module instead.

Importing this finds the generated messages, or builds them once, and takes their place.
"""

from relfc_ros.launcher.messages import adopt_generated

adopt_generated(__name__)
