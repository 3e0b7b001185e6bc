package org.mcvideo.server.controlling;

/**
 * Where a priority state or an alert came from, which decides how long it stays.
 *
 * @param group the other group of a regrouping; empty text for this group's own member
 * @param onLoan whether it came over a trunk, and so is neither stored nor kept without one
 */
record Source(String group, boolean onLoan) {
  static final Source MEMBER = new Source("", false);

  static Source trunk(String group) {
    return new Source(group, true);
  }

  static Source message(String group) {
    return new Source(group, false);
  }

  boolean isMember() {
    return group.isEmpty();
  }
}
