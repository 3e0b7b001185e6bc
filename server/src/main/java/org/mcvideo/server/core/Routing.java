package org.mcvideo.server.core;

import java.net.InetSocketAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.keys.Keys;
import org.mcvideo.server.keys.Link;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.Dns;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.NextHops;
import org.mcvideo.sip.Speakers;
import org.mcvideo.sip.UserAgent;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.transport.Flow;

/** Which function serves a group or a user, and which peer may speak for whom. */
public final class Routing {
  private static final String ANY = "*";

  private Configuration config;
  private ServerSettings settings;
  private List<ServerSettings.PeerAddress> peers;
  private NextHops.@Nullable Environment environment;
  private final UserAgent agent;
  private final Nodes nodes;
  private final Keys keys;
  private final Map<ServerSettings.RemoteSystem, NextHops> hops = new LinkedHashMap<>();
  private @Nullable NextHops ims;

  public Routing(Configuration config, UserAgent agent, Nodes nodes, Keys keys) {
    this.keys = keys;
    this.nodes = nodes;
    this.config = config;
    this.agent = agent;
    settings = config.server();
    peers = allPeers(settings);
  }

  Nodes nodes() {
    return nodes;
  }

  Keys keys() {
    return keys;
  }

  /** Whether a flow is from this process or another node of its cluster. */
  public boolean isOurs(Flow flow) {
    return flow.isHandOff() || nodes.carries(flow);
  }

  /** One of our own functions, here or at another node. */
  private Destination ours(String uri, Optional<Rows.Node> node) {
    return node.map(other -> atNode(uri, Nodes.address(other, ServerSettings.Cluster.SIP)))
        .orElseGet(() -> Destination.local(uri));
  }

  private Destination atNode(String uri, InetSocketAddress address) {
    return Destination.node(
        uri,
        new Flow(Flow.Transport.TLS, nodes.sipPoint().orElseThrow(), address),
        (source, current) -> isOurs(source));
  }

  private static List<ServerSettings.PeerAddress> allPeers(ServerSettings settings) {
    return Stream.concat(
            settings.ims().peers().stream(),
            settings.systems().stream().flatMap(s -> s.peers().stream()))
        .toList();
  }

  /** Whether a sender is a listed peer, of the IMS core or of another system. */
  public boolean isPeer(Flow flow, List<String> certifiedNames) {
    return nodes.carries(flow) || listed(peers, flow, certifiedNames);
  }

  /** What is known of the next hops is kept, unless they have changed. */
  public void reconfigure(Configuration next) {
    ServerSettings before = settings;
    config = next;
    settings = next.server();
    peers = allPeers(settings);
    if (environment != null
        && (!before.ims().nextHops().equals(settings.ims().nextHops())
            || !before.systems().equals(settings.systems())
            || !before.sip().dnsServer().equals(settings.sip().dnsServer())
            || !before.sip().probeInterval().equals(settings.sip().probeInterval()))) {
      stop();
      hops.clear();
      start(
          new NextHops.Environment(
              agent,
              environment.local(),
              environment.identity(),
              new Dns(settings.sip().dnsServer()),
              environment.workers(),
              settings.sip().probeInterval()));
    }
  }

  private static boolean listed(
      List<ServerSettings.PeerAddress> peers, Flow flow, List<String> certifiedNames) {
    for (ServerSettings.PeerAddress peer : peers) {
      if (peer.contains(flow.remote())
          && peer.certificateName()
              .map(name -> certifiedNames.contains(name.toLowerCase(Locale.ROOT)))
              .orElse(true)) {
        return true;
      }
    }
    return false;
  }

  private boolean listed(List<ServerSettings.PeerAddress> peers, Flow flow) {
    return listed(peers, flow, agent.certifiedNames(flow));
  }

  public void start(NextHops.Environment environment) {
    this.environment = environment;
    agent.useDns(environment.dns(), environment.workers());
    NextHops core = new NextHops(environment, settings.ims().nextHops());
    ims = core;
    core.start();
    for (ServerSettings.RemoteSystem system : settings.systems()) {
      NextHops own =
          system.nextHops().isEmpty() ? core : new NextHops(environment, system.nextHops());
      hops.put(system, own);
      if (!system.nextHops().isEmpty()) {
        own.start();
      }
    }
  }

  public void stop() {
    Stream.concat(Stream.ofNullable(ims), hops.values().stream()).forEach(NextHops::stop);
  }

  /** Only the IMS core may say who a client is; a partner system may not. */
  public boolean isIms(Flow flow) {
    return !isOurs(flow) && listed(settings.ims().peers(), flow);
  }

  /** Who may send in a dialog through the IMS core: any of its nodes, and no partner. */
  public Speakers imsSpeakers() {
    return (source, current) -> isIms(source) || isUnlistedTwin(source, current);
  }

  /** A next hop need not be a listed peer, and it opens connections from any port. */
  private boolean isUnlistedTwin(Flow source, Flow current) {
    return Speakers.isSameHost(source, current) && !isPeer(source, agent.certifiedNames(source));
  }

  /** Who may send in a dialog with a function: its own system, and the core if that is between. */
  public Speakers speakersOf(Destination function) {
    return function.isOurs()
        ? (source, current) -> isOurs(source)
        : function.system().map(this::speakersOf).orElseGet(this::imsSpeakers);
  }

  private Speakers speakersOf(String name) {
    return (source, current) ->
        isUnlistedTwin(source, current)
            || (isIms(source) && isIms(current))
            || systemsNamed(name)
                .anyMatch(
                    system ->
                        listed(system.peers(), source)
                            || (isIms(source)
                                && (system.peers().isEmpty() || system.nextHops().isEmpty())));
  }

  private Stream<ServerSettings.RemoteSystem> systemsNamed(String name) {
    return settings.systems().stream().filter(system -> system.name().equals(name));
  }

  /** What a function of a listed system may speak for. Any other is believed. */
  public Optional<Sender> partnerAt(Destination function) {
    return function.system().flatMap(name -> systemsNamed(name).findFirst()).map(this::asSender);
  }

  /** The S-CSCF, if one is configured. */
  public Optional<Hop> imsHop() {
    return Optional.ofNullable(ims).flatMap(NextHops::first);
  }

  /**
   * The controlling function of a group. One of our own domain that we do not have is ours to
   * refuse.
   */
  public Optional<Destination> controlling(String group) {
    Optional<Destination> here =
        Optional.of(ours(settings.identities().controlling(), nodes.controller(group)))
            .filter(d -> settings.controls());
    return here.filter(d -> config.group(group).isPresent())
        .or(
            () ->
                owner(ServerSettings.RemoteSystem::groups, group)
                    .flatMap(system -> remote(system, system.controlling())))
        .or(() -> here.filter(d -> isOurDomain(group)));
  }

  /**
   * The controlling function of a user's ad hoc and private calls, which is in the user's own
   * system.
   */
  public Optional<Destination> controllingForCallsOf(String user, String group) {
    return settings.controls()
        ? Optional.of(
            ours(
                settings.identities().controlling(),
                nodes.callOf(group).flatMap(call -> nodes.controller(group))))
        : controlling(user);
  }

  public Optional<Destination> terminating(String user, Optional<String> client) {
    Optional<Destination> here =
        Optional.of(ours(settings.identities().terminating(), nodes.serverOf(user, client)))
            .filter(d -> settings.participates());
    return here.filter(d -> isOurDomain(user) && config.users().containsKey(user))
        .or(
            () ->
                owner(ServerSettings.RemoteSystem::users, user)
                    .filter(
                        system ->
                            !config.users().containsKey(user)
                                || here.isEmpty()
                                || !isByDefault(system.users(), user))
                    .flatMap(system -> remote(system, system.terminating())))
        .or(() -> here);
  }

  /** The terminating functions that serve the users of our own domain. */
  public List<Destination> ownTerminating() {
    Stream<Destination> others =
        settings.systems().stream()
            .filter(
                system ->
                    system.users().stream()
                        .anyMatch(s -> s.equalsIgnoreCase(config.service().domain())))
            .flatMap(system -> remote(system, system.terminating()).stream());
    return Stream.concat(
            Stream.of(Destination.local(settings.identities().terminating()))
                .filter(d -> settings.participates()),
            others)
        .toList();
  }

  /** Where a 302 may lead: only to a controlling function that we know. */
  public Optional<Destination> redirected(String uri) {
    String identity = config.identity(uri);
    if (settings.controls() && Identity.isSameParty(uri, settings.identities().controlling())) {
      return Optional.of(Destination.local(settings.identities().controlling()));
    }
    return settings.systems().stream()
        .filter(
            system ->
                system.controlling().filter(own -> Identity.isSameParty(own, uri)).isPresent())
        .findFirst()
        .or(() -> owner(ServerSettings.RemoteSystem::groups, identity))
        .flatMap(system -> remote(system, Optional.of(uri)));
  }

  private Optional<Destination> remote(ServerSettings.RemoteSystem system, Optional<String> uri) {
    return uri.map(u -> at(system, u))
        .filter(function -> function.link().satisfies(config.service()));
  }

  private Destination at(ServerSettings.RemoteSystem system, String uri) {
    return new Destination(
        uri,
        Destination.Place.ELSEWHERE,
        () ->
            Optional.ofNullable(hops.get(system))
                .flatMap(NextHops::first)
                .map(hop -> hop.confinedTo(speakersOf(system.name()))),
        keys.linkTo(system),
        Optional.of(system.name()));
  }

  /** The system that lists an identity itself, else its domain, else everything. */
  private Optional<ServerSettings.RemoteSystem> owner(
      Function<ServerSettings.RemoteSystem, Set<String>> scope, String identity) {
    Stream<Predicate<Set<String>>> tests =
        Stream.of(
            entries -> lists(entries, identity),
            entries -> entries.contains(domain(identity)),
            entries -> entries.contains(ANY) && !isOurDomain(identity));
    return tests
        .flatMap(
            test -> settings.systems().stream().filter(system -> test.test(scope.apply(system))))
        .findFirst();
  }

  private static boolean lists(Set<String> scope, String identity) {
    return scope.contains(identity)
        || scope.stream()
            .anyMatch(
                entry -> entry.contains(":") && Identity.key(entry).equals(Identity.key(identity)));
  }

  private static boolean isByDefault(Set<String> scope, String identity) {
    return !lists(scope, identity) && !scope.contains(domain(identity));
  }

  private static String domain(String identity) {
    return SipUri.parse(identity).map(SipUri::host).orElse("");
  }

  /** An identity that is no SIP URI has no domain, and counts as ours. */
  public boolean isOurDomain(String identity) {
    String domain = domain(identity);
    return domain.isEmpty()
        || domain.equalsIgnoreCase(config.service().domain())
        || domain.equals(domain(settings.identities().controlling()));
  }

  /**
   * Who sent a request to the controlling or terminating function. Through the IMS core, which
   * every subscriber can use, only the asserted identity of a known system counts.
   */
  public Optional<Sender> sender(IncomingRequest incoming) {
    Flow flow = incoming.flow();
    if (isOurs(flow)) {
      String controlling = settings.identities().controlling();
      // A node's Contact has the port that it listens on; its flow may not.
      Destination back =
          flow.isHandOff()
              ? Destination.local(controlling)
              : atNode(
                  controlling,
                  incoming
                      .request()
                      .value("Contact")
                      .flatMap(contact -> SipUri.parse(contact.uri()))
                      .map(uri -> new InetSocketAddress(flow.remote().getAddress(), uri.port()))
                      .orElse(flow.remote()));
      return Optional.of(new Sender(user -> true, group -> true, true, back));
    }
    List<String> asserted = Identity.forms(incoming.assertedUris());
    boolean viaIms = isIms(flow);
    List<ServerSettings.RemoteSystem> possible =
        settings.systems().stream()
            .filter(system -> listed(system.peers(), flow) || (viaIms && system.peers().isEmpty()))
            .toList();
    return possible.stream()
        .filter(system -> system.identities().map(Identity::key).anyMatch(asserted::contains))
        .findFirst()
        .or(() -> possible.size() == 1 && !viaIms ? Optional.of(possible.get(0)) : Optional.empty())
        .map(this::asSender)
        .or(
            () ->
                viaIms && settings.ims().anyServer()
                    ? Optional.of(
                        new Sender(
                            user -> true,
                            group -> true,
                            false,
                            new Destination(
                                "",
                                Destination.Place.ELSEWHERE,
                                () -> Optional.of(Hop.direct(flow)),
                                Link.CLEAR)))
                    : Optional.empty());
  }

  private Sender asSender(ServerSettings.RemoteSystem system) {
    return new Sender(
        user -> owns(system, ServerSettings.RemoteSystem::users, user),
        group ->
            owns(system, ServerSettings.RemoteSystem::groups, group)
                && !(settings.controls() && config.group(group).isPresent()),
        system.mutualAid(),
        at(system, system.controlling().orElse("")));
  }

  private boolean owns(
      ServerSettings.RemoteSystem system,
      Function<ServerSettings.RemoteSystem, Set<String>> scope,
      String identity) {
    return !isByDefault(scope.apply(system), identity)
        || owner(scope, identity).equals(Optional.of(system));
  }
}
