"""The steps that users call, and the build folder that they fill."""
