package org.mcvideo.server.core;

import java.util.Optional;
import java.util.function.Supplier;
import org.mcvideo.server.keys.Link;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.Speakers;
import org.mcvideo.sip.transport.Flow;

/**
 * Another function: its public service identity, and the way there as it is at the moment of
 * asking.
 *
 * @param system the name of the listed system that it belongs to
 */
public record Destination(
    String uri, Place place, Supplier<Optional<Hop>> way, Link link, Optional<String> system) {
  public Destination(String uri, Place place, Supplier<Optional<Hop>> way, Link link) {
    this(uri, place, way, link, Optional.empty());
  }

  /** Where the function runs. */
  public enum Place {
    PROCESS,
    CLUSTER,
    ELSEWHERE
  }

  static Destination local(String uri) {
    return new Destination(uri, Place.PROCESS, () -> Optional.of(Hop.HAND_OFF), Link.INTERNAL);
  }

  /** Any node can do another's work, so if that one fails or is silent, this one does. */
  static Destination node(String uri, Flow flow, Speakers nodes) {
    return new Destination(
        uri,
        Place.CLUSTER,
        () ->
            Optional.of(
                new Hop(flow, Hop.proxy(flow).route(), () -> Optional.of(Hop.HAND_OFF))
                    .confinedTo(nodes)),
        Link.INTERNAL);
  }

  public boolean local() {
    return place == Place.PROCESS;
  }

  public boolean isOurs() {
    return place != Place.ELSEWHERE;
  }

  /** The same function under another of its URIs, such as a session identity. */
  public Destination at(String other) {
    return new Destination(other, place, way, link, system);
  }

  /** If no next hop has an address, a hop on which every request fails with 503. */
  public Hop hop() {
    return way.get().orElse(Hop.UNREACHABLE).protectedBy(link.bodies());
  }
}
