"""The files of `relfc init` beside stand-ins for the stock drivers, over DDS."""
