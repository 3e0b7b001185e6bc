package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.ToIntFunction;
import java.util.stream.Stream;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Nodes;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;
import org.mcvideo.xml.config.UserProfile;

/** The authorised clients, and the rules for telling who sent a request. */
final class Bindings {
  private final Context context;
  private final BiConsumer<Binding, Boolean> onRemoved;
  private final Map<String, List<Binding>> byUser = new HashMap<>();
  private final Map<String, List<Binding>> byIdentity = new HashMap<>();
  private final Map<Flow, Set<Binding>> byFlow = new HashMap<>();

  /** Users who published settings and whose binding then expired. */
  private final Set<String> lapsed = new HashSet<>();

  private int size;
  private long ticks;
  List<ListeningPoint> listening = List.of();
  Consumer<String> onSettingsLapsed = user -> {};

  /** {@code onRemoved} is also told whether it was this node that removed the binding. */
  Bindings(Context context, BiConsumer<Binding, Boolean> onRemoved) {
    context
        .store()
        .follow(
            Rows.Binding.class,
            (key, row) ->
                row.ifPresentOrElse(
                    this::adopt,
                    () ->
                        find(key.get(0), key.get(1)).ifPresent(binding -> remove(binding, false))));
    context
        .nodes()
        .useHomes(
            (user, client) ->
                of(user).stream()
                    .filter(binding -> client.orElse(binding.clientId).equals(binding.clientId))
                    .reduce((older, newer) -> newer)
                    .map(
                        binding ->
                            new Nodes.Home(binding.node, requireNonNull(binding.route).direct())));
    this.context = context;
    this.onRemoved = onRemoved;
    context.metrics().gauge("mcvideo_bindings", () -> size);
    // Whoever gets the same address and port next is not this client.
    context
        .agent()
        .onDisconnect(
            flow -> {
              if (!context.routing().isIms(flow)) {
                byFlow.remove(flow);
              }
            });
  }

  /** A rising number, which orders authorisations and calls even within one instant. */
  long tick() {
    return ++ticks;
  }

  /** A user's live bindings, oldest first. */
  List<Binding> of(String user) {
    return all(user).stream().filter(Binding::isLive).toList();
  }

  /** With those that have expired but still have a call. */
  List<Binding> all(String user) {
    return byUser.getOrDefault(user, List.of());
  }

  Stream<String> users() {
    return byUser.keySet().stream().filter(user -> !of(user).isEmpty());
  }

  boolean hasLapsed(String user) {
    return lapsed.contains(user);
  }

  /** Those that the IMS core knows under one of these forms of an identity. */
  List<Binding> withIdentities(List<String> forms) {
    List<Binding> found = new ArrayList<>(1);
    for (String form : forms) {
      for (Binding binding : byIdentity.getOrDefault(form, List.of())) {
        if (!found.contains(binding)) {
          found.add(binding);
        }
      }
    }
    return found;
  }

  List<Binding> onFlow(Flow flow) {
    return List.copyOf(byFlow.getOrDefault(flow, Set.of()));
  }

  /**
   * The public identities that the IMS core asserts for a request. From anyone else there are none.
   */
  List<String> asserted(IncomingRequest incoming) {
    if (!context.routing().isIms(incoming.flow())) {
      return List.of();
    }
    List<String> all = incoming.assertedUris();
    incoming
        .request()
        .value("P-Served-User")
        .filter(user -> user.parameter("sescase").orElse("").equalsIgnoreCase("orig"))
        .ifPresent(user -> all.add(user.uri()));
    return all.isEmpty() ? List.of() : Identity.forms(all);
  }

  /** What a client without an IMS core calls itself. It only picks among those on its own flow. */
  static List<String> claimed(SipRequest request) {
    return Identity.forms(
        request
            .value("P-Preferred-Identity")
            .orElseGet(() -> HeaderValue.parse(request.required("From")))
            .uri());
  }

  /**
   * Who may have sent a request: by asserted identity, or else by the flow that they registered
   * from.
   */
  List<Binding> candidates(IncomingRequest incoming) {
    List<String> asserted = asserted(incoming);
    List<Binding> candidates = withIdentities(asserted);
    if (asserted.isEmpty()) {
      List<Binding> onFlow = onFlow(incoming.flow());
      List<String> claimed = claimed(incoming.request());
      String user = context.identity(claimed.get(0));
      candidates =
          onFlow.stream().filter(b -> b.user.equals(user) || b.isKnownAs(claimed)).toList();
      candidates = candidates.isEmpty() && onFlow.size() == 1 ? onFlow : candidates;
    }
    // A request that opened under one client's keys is that client's, whomever it names.
    for (Binding binding : candidates) {
      if (binding.keys.equals(incoming.protection())) {
        return List.of(binding);
      }
    }
    return candidates;
  }

  Optional<Binding> senderOf(IncomingRequest incoming, Optional<String> clientId) {
    List<Binding> candidates = candidates(incoming);
    if (candidates.size() == 1) {
      return Optional.of(candidates.get(0));
    }
    Optional<String> entityTag = incoming.request().header("SIP-If-Match");
    ToIntFunction<Binding> fit =
        b ->
            (clientId.equals(Optional.of(b.clientId)) ? 4 : 0)
                + (entityTag.filter(b.entityTags::containsValue).isPresent() ? 2 : 0)
                + (requireNonNull(b.route).flow().equals(incoming.flow()) ? 1 : 0);
    return candidates.stream()
        .reduce((best, next) -> fit.applyAsInt(next) >= fit.applyAsInt(best) ? next : best);
  }

  Optional<Binding> find(String user, String clientId) {
    return all(user).stream().filter(binding -> binding.clientId.equals(clientId)).findFirst();
  }

  /**
   * Creates or renews a binding. A vouched identity belongs to one user, so another's claim to it
   * ends.
   */
  Binding bind(String user, String clientId, ClientRoute route) {
    if (route.vouched()) {
      withIdentities(route.identities()).stream()
          .filter(other -> !other.user.equals(user))
          .toList()
          .forEach(this::remove);
    }
    Binding binding =
        find(user, clientId)
            .orElseGet(
                () -> {
                  var created = new Binding(user, clientId, context, () -> all(user), this::expire);
                  byUser.computeIfAbsent(user, key -> new ArrayList<>(1)).add(created);
                  return created;
                });
    unindex(binding);
    binding.route = route;
    binding.node = context.nodes().ownName();
    size++;
    lapsed.remove(user);
    if (route.vouched()) {
      route
          .identities()
          .forEach(
              identity ->
                  byIdentity.computeIfAbsent(identity, key -> new ArrayList<>(1)).add(binding));
    }
    if (route.direct()) {
      byFlow.computeIfAbsent(route.flow(), key -> new LinkedHashSet<>(2)).add(binding);
    }
    return binding;
  }

  /** Gives a binding the outcome of a REGISTER. One that leaves no registration ends it. */
  void register(Binding binding, Optional<Registration> registration) {
    if (registration.isEmpty()) {
      remove(binding);
    } else {
      binding.setRegistration(registration);
      binding.schedule(context.loop().now());
      save(binding);
    }
  }

  /** Call it after a change, and before the response that acknowledges the change. */
  void save(Binding binding) {
    if (binding.isLive()) {
      context.store().put(binding.row());
    } else {
      context.store().remove(Rows.Binding.class, binding.user, binding.clientId);
    }
  }

  /** Calls for a client come through the node that it last used. */
  void onServed(Binding binding) {
    if (!binding.node.equals(context.nodes().ownName())) {
      binding.node = context.nodes().ownName();
      save(binding);
    }
  }

  void restore(List<Rows.Binding> rows) {
    for (Rows.Binding row : rows) {
      if (!row.expiresAt().isAfter(context.loop().now()) || !adopt(row)) {
        context.store().remove(Rows.Binding.class, row.userId(), row.clientId());
      }
    }
  }

  /** Takes a binding from the store or from another node; false if it is of no use here. */
  private boolean adopt(Rows.Binding row) {
    Optional<ClientRoute> route = ClientRoute.of(row, listening);
    Optional<UserProfile> profile = context.config().user(row.userId());
    if (route.isEmpty() || profile.isEmpty()) {
      return false;
    }
    // The profile's copy of the name is shared, which counts with many users.
    bind(profile.get().id(), row.clientId(), route.get()).restore(row, context.loop().now());
    Flow flow = route.get().flow();
    if (flow.transport() != Flow.Transport.UDP && !context.agent().isConnected(flow)) {
      byFlow.remove(flow); // The connection was to another process.
    }
    return true;
  }

  private void unindex(Binding binding) {
    ClientRoute route = binding.route;
    if (route != null) {
      binding.route = null;
      size--;
      route
          .identities()
          .forEach(
              identity ->
                  byIdentity.computeIfPresent(
                      identity,
                      (key, sharing) ->
                          sharing.remove(binding) && sharing.isEmpty() ? null : sharing));
      byFlow.computeIfPresent(
          route.flow(),
          (key, sharing) -> sharing.remove(binding) && sharing.isEmpty() ? null : sharing);
    }
  }

  /** An expired client can start nothing new, but a call that it is in is not cut. */
  private void expire(Binding binding) {
    if (!context.nodes().looksAfter(binding.user, Optional.of(binding.clientId))) {
      binding.expiry.start(Duration.ofSeconds(10));
      return;
    }
    if (binding.endPublication(context.loop().now())) {
      save(binding);
      onSettingsLapsed.accept(binding.user);
      return;
    }
    unindex(binding);
    binding.basis = Binding.Basis.PUBLISH;
    binding.setRegistration(Optional.empty());
    save(binding);
    if (binding.automaticAnswer.isPresent()) {
      lapsed.add(binding.user);
    }
    removeIfSpent(binding);
  }

  void removeIfSpent(Binding binding) {
    if (!binding.isLive() && binding.calls.isEmpty()) {
      remove(binding);
    }
  }

  void remove(Binding binding) {
    remove(binding, true);
  }

  private void remove(Binding binding, boolean here) {
    List<Binding> own = byUser.get(binding.user);
    if (own != null && own.remove(binding)) {
      if (own.isEmpty()) {
        byUser.remove(binding.user);
      }
      unindex(binding);
      binding.expiry.stop();
      if (here) {
        save(binding);
      }
      onRemoved.accept(binding, here);
    }
  }

  Stream<Binding> everyone() {
    return byUser.values().stream().flatMap(List::stream);
  }
}
