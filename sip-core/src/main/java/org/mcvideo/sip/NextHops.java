package org.mcvideo.sip;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The proxies towards one destination, in order of preference, kept fresh by DNS and OPTIONS. */
public final class NextHops {
  private static final Logger LOG = LoggerFactory.getLogger(NextHops.class);

  /** What it takes to reach and watch a next hop. */
  public record Environment(
      UserAgent agent,
      List<ListeningPoint> local,
      String identity,
      Dns dns,
      Executor workers,
      Duration probeInterval) {}

  private final Environment environment;
  private final Map<SipUri, List<Flow>> targets = new LinkedHashMap<>();
  private final Set<Flow> down = new HashSet<>();
  private final Set<SipUri> resolving = new HashSet<>();
  private final Timer probe;

  public NextHops(Environment environment, List<SipUri> uris) {
    this.environment = environment;
    probe = environment.agent().loop().timer(this::refresh);
    for (SipUri uri : uris) {
      int port = uri.port() == 0 ? transport(uri).defaultPort() : uri.port();
      targets.put(
          uri,
          flows(
              Syntax.ipLiteral(Dns.hostOf(uri))
                  .map(
                      address ->
                          new Dns.Target(transport(uri), new InetSocketAddress(address, port)))
                  .stream()
                  .toList()));
    }
  }

  /** Starts looking up and probing. Call it on the loop. */
  public void start() {
    if (!targets.isEmpty()) {
      refresh();
    }
  }

  public void stop() {
    probe.stop();
  }

  /** The best hop that is not known to be down; if all are, the best of those. */
  public Optional<Hop> first() {
    return next(Set.of());
  }

  private Optional<Hop> next(Set<Flow> tried) {
    List<Map.Entry<SipUri, Flow>> candidates = new ArrayList<>();
    targets.forEach(
        (uri, flows) ->
            flows.stream()
                .filter(flow -> !tried.contains(flow))
                .forEach(flow -> candidates.add(Map.entry(uri, flow))));
    return candidates.stream()
        .min(Comparator.comparing(candidate -> down.contains(candidate.getValue())))
        .map(
            best -> {
              Flow flow = best.getValue();
              String route =
                  best.getKey() + (best.getKey().parameters().containsKey("lr") ? "" : ";lr");
              return new Hop(
                  flow,
                  Optional.of(route),
                  () -> {
                    mark(flow, false);
                    return next(
                        Stream.concat(tried.stream(), Stream.of(flow)).collect(Collectors.toSet()));
                  });
            });
  }

  /** The transports that DNS may choose from for a next hop. */
  public static List<Flow.Transport> transports(boolean tls) {
    return List.of(Flow.Transport.UDP, Flow.Transport.TCP, Flow.Transport.TLS)
        .subList(0, tls ? 3 : 2);
  }

  private static Flow.Transport transport(SipUri uri) {
    return Flow.Transport.of(uri, Flow.Transport.UDP).orElseThrow();
  }

  private List<Flow> flows(List<Dns.Target> servers) {
    return servers.stream()
        .flatMap(server -> server.flowFrom(environment.local()).stream())
        .toList();
  }

  private void refresh() {
    probe.start(environment.probeInterval());
    List<Flow> all = targets.values().stream().flatMap(List::stream).toList();
    down.retainAll(all);
    all.forEach(this::probe);
    for (SipUri uri : targets.keySet()) {
      if (Syntax.ipLiteral(Dns.hostOf(uri)).isEmpty() && resolving.add(uri)) {
        lookUp(uri);
      }
    }
  }

  /** A failed look-up keeps the addresses that we had. */
  private void lookUp(SipUri uri) {
    Loop loop = environment.agent().loop();
    try {
      environment
          .workers()
          .execute(
              () -> {
                try {
                  Dns.Found found =
                      environment.dns().locate(uri, transports(environment.agent().hasTls()));
                  loop.execute(
                      () ->
                          targets.merge(
                              uri,
                              flows(found.targets()),
                              (old, fresh) -> found.guessed() && !old.isEmpty() ? old : fresh));
                } catch (IOException e) {
                  LOG.warn("cannot look up the next hop {}: {}", uri, e.getMessage());
                } finally {
                  loop.execute(() -> resolving.remove(uri));
                }
              });
    } catch (RejectedExecutionException e) {
      resolving.remove(uri);
    }
  }

  private void probe(Flow flow) {
    SipRequest options = HopProbes.request(flow, environment.identity());
    Timer silence = environment.agent().loop().timer(() -> mark(flow, false));
    silence.start(Attempts.PATIENCE);
    environment
        .agent()
        .send(
            options,
            Hop.direct(flow),
            response -> {
              silence.stop();
              if (response.status() != 408) {
                mark(flow, response.status() != 503);
              }
            });
  }

  private void mark(Flow flow, boolean up) {
    if (up ? down.remove(flow) : down.add(flow)) {
      LOG.warn("next hop {} is {}", flow, up ? "up again" : "down");
    }
  }
}
