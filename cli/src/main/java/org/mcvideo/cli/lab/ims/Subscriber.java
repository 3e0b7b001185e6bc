package org.mcvideo.cli.lab.ims;

import java.util.List;
import java.util.Locale;
import org.mcvideo.sip.message.Syntax;

/** A subscriber of the lab's IMS core. The IMSI is of the test network 001-01. */
public record Subscriber(String name, String imsi, String number, String password) {
  public static final String DOMAIN = "ims.example";

  /** The subscriber at a position from 1 to 99, with a random password. */
  public static Subscriber numbered(int position, String name) {
    return new Subscriber(
        name,
        String.format(Locale.ROOT, "00101%010d", position),
        String.format(Locale.ROOT, "+155501%02d", position),
        Syntax.randomToken());
  }

  public String privateIdentity() {
    return imsi + "@" + DOMAIN;
  }

  /** Good for REGISTER only. */
  public String barredIdentity() {
    return "sip:" + privateIdentity();
  }

  public String sipIdentity() {
    return "sip:" + name + "@" + DOMAIN;
  }

  public String telIdentity() {
    return "tel:" + number;
  }

  List<String> implicitSet() {
    return List.of(barredIdentity(), sipIdentity(), telIdentity(), "sip:" + number + "@" + DOMAIN);
  }

  @Override
  public String toString() {
    return name;
  }
}
