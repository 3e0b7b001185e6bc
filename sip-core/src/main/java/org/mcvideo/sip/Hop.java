package org.mcvideo.sip;

import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.mcvideo.sip.transport.Flow;

/**
 * Where a request outside a dialog goes first.
 *
 * @param route the Route header's URI, if the hop is a proxy
 * @param onFailure is told that this hop failed, and gives the next to try
 * @param protection for the request and its dialog, whichever hop takes it in the end
 * @param beyond the URIs of a preloaded route after the first
 * @param speakers who may send in that dialog, if not the same host and every trusted peer
 */
public record Hop(
    Flow flow,
    Optional<String> route,
    Supplier<Optional<Hop>> onFailure,
    BodyProtection protection,
    List<String> beyond,
    Optional<Speakers> speakers) {
  private static final Supplier<Optional<Hop>> NO_OTHER = Optional::empty;

  public static final Hop HAND_OFF = direct(Flow.HAND_OFF);

  /** A flow with no socket, on which a request fails as if the network had refused it. */
  public static final Hop UNREACHABLE =
      direct(new Flow(Flow.Transport.UDP, Flow.HAND_OFF.local(), Flow.HAND_OFF.remote()));

  public Hop(Flow flow, Optional<String> route, Supplier<Optional<Hop>> onFailure) {
    this(flow, route, onFailure, BodyProtection.NONE);
  }

  public Hop(
      Flow flow,
      Optional<String> route,
      Supplier<Optional<Hop>> onFailure,
      BodyProtection protection) {
    this(flow, route, onFailure, protection, List.of(), Optional.empty());
  }

  public Hop protectedBy(BodyProtection bodies) {
    return new Hop(flow, route, onFailure, bodies, beyond, speakers);
  }

  public Hop confinedTo(Speakers only) {
    return new Hop(flow, route, onFailure, protection, beyond, Optional.of(only));
  }

  /** Through these proxies in turn, of which the first is at the flow's end (RFC 3261 8.1.1.1). */
  public static Hop preloaded(Flow flow, List<String> routeUris) {
    return new Hop(
        flow,
        routeUris.stream().findFirst(),
        NO_OTHER,
        BodyProtection.NONE,
        routeUris.stream().skip(1).toList(),
        Optional.empty());
  }

  public static Hop direct(Flow flow) {
    return new Hop(flow, Optional.empty(), NO_OTHER);
  }

  public static Hop proxy(Flow flow) {
    return new Hop(flow, Optional.of(flow.remoteUri() + ";lr"), NO_OTHER);
  }

  /** These flows in turn. */
  static Hop eachOf(List<Flow> flows) {
    Flow first = flows.get(0);
    return flows.size() == 1
        ? direct(first)
        : new Hop(
            first, Optional.empty(), () -> Optional.of(eachOf(flows.subList(1, flows.size()))));
  }

  /** Whether anything would come of finding the hop dead. */
  boolean isWatched() {
    return !onFailure.equals(NO_OTHER) && !flow.isHandOff();
  }

  List<String> routeSet() {
    return route.isEmpty()
        ? List.of()
        : Stream.concat(route.stream(), beyond.stream()).map(uri -> "<" + uri + ">").toList();
  }
}
