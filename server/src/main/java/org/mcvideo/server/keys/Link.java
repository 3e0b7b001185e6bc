package org.mcvideo.server.keys;

import java.util.List;
import java.util.Optional;
import org.mcvideo.media.net.HopProtection;
import org.mcvideo.media.net.Pulse;
import org.mcvideo.sip.BodyProtection;
import org.mcvideo.sip.message.BodyType;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.xml.config.ServiceConfiguration;

/**
 * The protection of the hop to another function.
 *
 * @param internal whether it stays in this process or in the cluster's TLS, and so needs none
 */
public record Link(BodyProtection bodies, Optional<HopProtection> media, boolean internal) {
  public static final Link INTERNAL = new Link(BodyProtection.NONE, Optional.empty(), true);
  public static final Link CLEAR = new Link(BodyProtection.NONE, Optional.empty(), false);

  /**
   * The part by which a participating function gives the controlling function of the same process a
   * client's keys, when media passes straight between those two. It has no form on the wire.
   */
  public static final BodyType<HopProtection> CLIENT_KEYS =
      new BodyType<>(
          HopProtection.class,
          List.of("application/x-mcvideo-hop"),
          content -> {
            throw new MalformedException("an unknown body");
          },
          hop -> new byte[0]);

  /**
   * The same way, the controlling function shows the participating one that a client's media lives.
   */
  public static final BodyType<Pulse> CLIENT_PULSE =
      new BodyType<>(
          Pulse.class,
          List.of("application/x-mcvideo-pulse"),
          content -> {
            throw new MalformedException("an unknown body");
          },
          pulse -> new byte[0]);

  /** Whether a call can cross it. */
  public boolean carries(boolean srtp, boolean protectedControl) {
    return internal
        || media.map(hop -> hop.control() || !protectedControl).orElse(!srtp && !protectedControl);
  }

  /** Whether it is what the service configuration demands between servers. */
  public boolean satisfies(ServiceConfiguration service) {
    return internal || media.isPresent() || !service.protection().betweenServers();
  }
}
