"""Where recordings come from: public sets, a user's folder, and simulators."""
