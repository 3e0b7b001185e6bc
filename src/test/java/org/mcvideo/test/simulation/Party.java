package org.mcvideo.test.simulation;

/** A server or a device, as the network sees it. */
interface Party {
  String name();

  boolean isAlive();

  /** Stops without a word. With {@code reboots} it comes back a little later as the same party. */
  void fail(boolean reboots);
}
