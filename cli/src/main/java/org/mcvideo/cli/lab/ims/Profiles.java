package org.mcvideo.cli.lab.ims;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.mcvideo.sip.message.Syntax;

/** Makes subscribers' Cx profiles from the text of docker/initial-filter-criteria.xml. */
public record Profiles(String sample) {
  private static final Subscriber SAMPLE = Subscriber.numbered(1, "alice");
  private static final String SAMPLE_SERVER = "as.mcvideo.example";

  /** What the S-CSCF tells the MCVideo server of a registration. */
  public enum ThirdPartyRegister {
    /** The criteria as they are. Of the two bodies that they ask for, Kamailio sends the first. */
    REQUEST,
    RESPONSE,
    EMPTY,
    NONE
  }

  public static Profiles read(Path home) throws IOException {
    Path file = home.resolve("docker/initial-filter-criteria.xml");
    String sample = Files.readString(file);
    for (String text :
        List.of(
            SAMPLE.privateIdentity(), SAMPLE.sipIdentity(), SAMPLE.telIdentity(), SAMPLE_SERVER)) {
      if (!sample.contains(text)) {
        throw new IOException(file + " must name " + text + ", which the lab replaces");
      }
    }
    return new Profiles(sample);
  }

  public Profiles with(ThirdPartyRegister register) {
    return switch (register) {
      case REQUEST -> this;
      case RESPONSE -> without("<IncludeRegisterRequest/>");
      case EMPTY -> without("<IncludeRegister(Request|Response)/>");
      case NONE -> withoutCriterion(10);
    };
  }

  public Profiles withoutCriterion(int priority) {
    return without(
        "(?s)<InitialFilterCriteria>\\s*<Priority>" + priority + "<.*?</InitialFilterCriteria>");
  }

  private Profiles without(String pattern) {
    return new Profiles(sample.replaceAll(pattern, ""));
  }

  String of(Subscriber subscriber, InetSocketAddress server) {
    return sample
        .replace(SAMPLE.privateIdentity(), subscriber.privateIdentity())
        .replace(SAMPLE.sipIdentity(), subscriber.sipIdentity())
        .replace(SAMPLE.number(), subscriber.number())
        .replace(SAMPLE_SERVER, Syntax.hostPort(server));
  }
}
