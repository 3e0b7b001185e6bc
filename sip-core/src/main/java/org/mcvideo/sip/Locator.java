package org.mcvideo.sip;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds the flows to a Route or Contact URI that was learnt on some flow (RFC 3261 8.1.2). An open
 * connection is reused. The URI can choose the port and transport; it can name another host only if
 * a trusted peer sends us there. So a client behind a NAT stays reachable, and nobody can aim us at
 * a third party.
 */
final class Locator {
  private static final Logger LOG = LoggerFactory.getLogger(Locator.class);
  private static final long FRESH_NANOS = TimeUnit.SECONDS.toNanos(30);

  /** After this a request goes where it can without the answer. */
  private static final Duration LOOK_UP = Duration.ofSeconds(1);

  private static final int MAX_NAMES = 1024;
  private static final int MAX_LOOK_UPS = 64;

  /** {@code trusted}: whether {@code learnt} was a trusted peer's when the URI came. */
  record Place(String uri, boolean isRoute, Flow learnt, boolean trusted) {}

  /** {@code spare} is where a connection is made if that of the first flow closes. */
  record Ways(List<Flow> flows, Flow spare) {}

  private record Question(SipUri server, List<Flow.Transport> usable) {}

  private static final class Name {
    List<Dns.Target> targets = List.of();
    OptionalLong askedAt = OptionalLong.empty();
    @Nullable List<Runnable> waiting;
  }

  private final UserAgent agent;
  private final Map<Question, Name> names = new LinkedHashMap<>(16, 0.75f, true);
  private final Set<Question> asked = new HashSet<>();
  private @Nullable Dns dns;
  private Executor workers = Runnable::run;

  Locator(UserAgent agent) {
    this.agent = agent;
  }

  void use(Dns resolver, Executor blocking) {
    dns = resolver;
    workers = blocking;
    names.clear();
  }

  private boolean isClosed(Flow flow) {
    return flow.transport() != Flow.Transport.UDP && !flow.isHandOff() && !agent.isConnected(flow);
  }

  /** Looks a name up before it is needed. */
  void prepare(Place place) {
    question(place).ifPresent(this::refresh);
  }

  /** Reports at once, unless only DNS can tell the way. */
  void locate(Place place, Consumer<Ways> found) {
    Name name = question(place).map(this::refresh).orElse(null);
    List<Runnable> waiting = name == null ? null : name.waiting;
    if (name != null
        && waiting != null
        && !agent.isConnected(place.learnt())
        && (name.targets.isEmpty() || isClosed(place.learnt()))) {
      waiting.add(() -> found.accept(ways(place)));
    } else {
      found.accept(ways(place));
    }
  }

  /** The ways that are known now. */
  Ways ways(Place place) {
    Flow learnt = place.learnt();
    SipUri uri = SipUri.parse(place.uri()).orElse(null);
    if (learnt.isHandOff() || uri == null) {
      return new Ways(List.of(learnt), learnt);
    }
    List<Flow> flows = named(place, uri);
    if (flows.isEmpty()) {
      // A connection that the peer opened came from a port that it does not listen on.
      boolean listensElsewhere = place.trusted() && learnt.transport() != Flow.Transport.UDP;
      flows =
          Stream.of(listensElsewhere ? at(hostNamed(place, uri), uri, learnt) : learnt, learnt)
              .distinct()
              .toList();
    }
    Flow first = flows.get(0);
    // RFC 3263 4.1: a proxy that names no transport may listen on UDP alone.
    if (place.isRoute()
        && place.trusted()
        && first.transport() == Flow.Transport.TCP
        && !uri.parameters().containsKey("transport")) {
      flows =
          Stream.concat(
                  flows.stream(),
                  Stream.of(new Flow(Flow.Transport.UDP, first.local(), first.remote())))
              .distinct()
              .toList();
    }
    if (!agent.isConnected(learnt)
        || !first.remote().getAddress().equals(learnt.remote().getAddress())) {
      return new Ways(flows, first);
    }
    Flow spare =
        flows.stream()
            .filter(flow -> flow.transport() == learnt.transport())
            .findFirst()
            .orElse(learnt);
    return new Ways(
        Stream.concat(Stream.of(learnt), flows.stream().filter(flow -> !flow.equals(spare)))
            .distinct()
            .toList(),
        spare);
  }

  /** The flows that a URI itself names, those to the host that it came from first. */
  private List<Flow> named(Place place, SipUri uri) {
    Flow learnt = place.learnt();
    InetAddress source = learnt.remote().getAddress();
    Optional<InetAddress> literal = Syntax.ipLiteral(Dns.hostOf(uri));
    if (literal.filter(source::equals).isPresent()) {
      return List.of(at(source, uri, learnt));
    }
    Stream<Flow> flows =
        literal.isPresent()
            ? Stream.of(at(literal.get(), uri, learnt))
            : question(place).map(names::get).stream()
                .flatMap(name -> name.targets.stream())
                .map(target -> new Flow(target.transport(), learnt.local(), target.address()));
    return flows
        .filter(flow -> flow.remote().getAddress().getClass() == source.getClass())
        .filter(
            flow ->
                place.trusted()
                    && (place.isRoute()
                        || flow.remote().getAddress().equals(source)
                        || agent.isTrusted(flow)))
        .sorted(Comparator.comparing(flow -> !flow.remote().getAddress().equals(source)))
        .toList();
  }

  /** The peer's address under the URI's name, which is what its certificate must have. */
  private static InetAddress hostNamed(Place place, SipUri uri) {
    InetAddress address = place.learnt().remote().getAddress();
    try {
      return Syntax.ipLiteral(uri.host()).isPresent()
          ? address
          : InetAddress.getByAddress(uri.host(), address.getAddress());
    } catch (UnknownHostException e) {
      return address;
    }
  }

  private static Flow at(InetAddress address, SipUri uri, Flow learnt) {
    // What began on TLS stays on TLS.
    Flow.Transport transport =
        learnt.transport() == Flow.Transport.TLS
            ? Flow.Transport.TLS
            : Flow.Transport.of(uri, learnt.transport()).orElse(learnt.transport());
    return new Flow(
        transport,
        learnt.local(),
        new InetSocketAddress(address, uri.port() == 0 ? transport.defaultPort() : uri.port()));
  }

  /** A Contact's name is looked up only when there is no other way to its sender. */
  private Optional<Question> question(Place place) {
    Flow learnt = place.learnt();
    if (dns == null
        || !place.trusted()
        || learnt.isHandOff()
        || !(place.isRoute() || isClosed(learnt))) {
      return Optional.empty();
    }
    boolean secure = learnt.transport() == Flow.Transport.TLS;
    return SipUri.parse(place.uri())
        .filter(uri -> Syntax.ipLiteral(Dns.hostOf(uri)).isEmpty())
        .map(
            uri -> {
              Map<String, String> parameters = new HashMap<>(uri.parameters());
              parameters.keySet().retainAll(Set.of("transport", "maddr"));
              return new Question(
                  new SipUri(
                      secure ? "sips" : uri.scheme(),
                      "",
                      uri.host(),
                      uri.port(),
                      parameters,
                      List.of()),
                  Stream.of(learnt.transport(), Flow.Transport.UDP, Flow.Transport.TCP)
                      .distinct()
                      .toList());
            });
  }

  private Name refresh(Question question) {
    Loop loop = agent.loop();
    Name name = names.computeIfAbsent(question, unused -> new Name());
    if (names.size() > MAX_NAMES) {
      names.remove(names.keySet().iterator().next());
    }
    boolean fresh =
        name.askedAt.isPresent() && loop.nanos() - name.askedAt.getAsLong() < FRESH_NANOS;
    if (fresh || asked.size() >= MAX_LOOK_UPS || !asked.add(question)) {
      return name;
    }
    name.askedAt = OptionalLong.of(loop.nanos());
    name.waiting = new ArrayList<>();
    Timer patience = loop.timer(() -> release(name));
    patience.start(LOOK_UP);
    Consumer<Optional<Dns.Found>> conclude =
        found -> {
          asked.remove(question);
          patience.stop();
          // A failed look-up keeps the addresses that we had.
          found
              .filter(it -> !it.guessed() || name.targets.isEmpty())
              .ifPresent(it -> name.targets = it.targets());
          release(name);
        };
    Dns resolver = requireNonNull(dns);
    try {
      workers.execute(
          () -> {
            Optional<Dns.Found> found = ask(resolver, question);
            loop.execute(() -> conclude.accept(found));
          });
    } catch (RejectedExecutionException e) {
      conclude.accept(Optional.empty());
    }
    return name;
  }

  private static Optional<Dns.Found> ask(Dns resolver, Question question) {
    try {
      return Optional.of(resolver.locate(question.server(), question.usable()));
    } catch (IOException | RuntimeException e) {
      LOG.warn(
          "cannot look up {}, so requests go to the address that it came from: {}",
          Printable.of(question.server()),
          Printable.of(e.getMessage()));
      return Optional.empty();
    }
  }

  private static void release(Name name) {
    List<Runnable> waiting = name.waiting;
    name.waiting = null;
    if (waiting != null) {
      waiting.forEach(Runnable::run);
    }
  }
}
