"""The node behind the browser view. The scene, the server and the page itself are in `relfc_ros.view`."""
