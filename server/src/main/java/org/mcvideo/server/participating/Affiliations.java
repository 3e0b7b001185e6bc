package org.mcvideo.server.participating;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.core.Expiry;
import org.mcvideo.server.core.Views;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.message.Body;
import org.mcvideo.xml.body.Presence;
import org.mcvideo.xml.config.UserProfile;

/** Each client's affiliations as the participating function holds them (TS 24.281 8.2.2.2). */
final class Affiliations {
  enum Status {
    AFFILIATING,
    AFFILIATED,
    DEAFFILIATING
  }

  private static final class OfUser {
    /** By group, then by client. */
    final Map<String, Map<String, Status>> groups = new LinkedHashMap<>(4);

    final Map<String, AffiliationLink> links = new HashMap<>(2);
    @Nullable String publicationId;
  }

  private final Context context;
  private final Function<String, List<Binding>> clients;
  private final Map<String, OfUser> users = new HashMap<>();
  private final UserSubscriptions watchers;

  /** Users whose change a node may have left half done. */
  private final Set<String> unsettled = new HashSet<>();

  Affiliations(Context context, Function<String, List<Binding>> clients) {
    this.context = context;
    this.clients = clients;
    watchers = new UserSubscriptions(context, this::presence);
    context
        .store()
        .follow(
            Rows.ClientAffiliation.class,
            (key, row) -> {
              Status status = row.map(known -> Status.valueOf(known.status())).orElse(null);
              if (of(key.get(0)).groups.getOrDefault(key.get(1), Map.of()).get(key.get(2))
                  != status) {
                remember(key.get(0), key.get(1), key.get(2), status);
                watchers.changed(key.get(0));
              }
            });
    context
        .nodes()
        .observe(
            gone -> {
              if (!gone.isEmpty()) {
                List.copyOf(unsettled).stream()
                    .filter(user -> context.nodes().looksAfter(user, Optional.empty()))
                    .forEach(this::reconcile);
              }
            });
  }

  UserSubscriptions watchers() {
    return watchers;
  }

  private OfUser of(String user) {
    return users.computeIfAbsent(user, key -> new OfUser());
  }

  private Body presence(String user) {
    OfUser own = of(user);
    String expires = Expiry.forever(context.loop().now());
    List<Presence.Tuple> tuples =
        clients.apply(user).stream()
            .map(
                binding ->
                    new Presence.Tuple(
                        binding.clientId,
                        own.groups.entrySet().stream()
                            .flatMap(
                                group ->
                                    Stream.ofNullable(group.getValue().get(binding.clientId))
                                        .map(
                                            status ->
                                                new Presence.Entry(
                                                    group.getKey(),
                                                    null,
                                                    status.name().toLowerCase(Locale.ROOT),
                                                    expires)))
                            .toList()))
            .toList();
    return Body.EMPTY.with(Bodies.PRESENCE, new Presence(user, tuples, own.publicationId));
  }

  /** The user's clients that are affiliated to a group; 'affiliating' counts (8.2.2.2.11). */
  Set<String> clientsOf(String user, String group) {
    return of(user).groups.getOrDefault(group, Map.of()).entrySet().stream()
        .filter(entry -> entry.getValue() != Status.DEAFFILIATING)
        .map(Map.Entry::getKey)
        .collect(Collectors.toCollection(LinkedHashSet::new));
  }

  boolean isAffiliated(Binding client, String group) {
    Status status = of(client.user).groups.getOrDefault(group, Map.of()).get(client.clientId);
    return status != null && status != Status.DEAFFILIATING;
  }

  /**
   * Whether the controlling function has confirmed a client, which may since have begun to leave.
   */
  boolean isKnownAtController(String user, String group) {
    return of(user).groups.getOrDefault(group, Map.of()).values().stream()
        .anyMatch(status -> status != Status.AFFILIATING);
  }

  boolean isUnsettled(String user, String group) {
    return of(user).groups.getOrDefault(group, Map.of()).values().stream()
        .anyMatch(status -> status != Status.AFFILIATED);
  }

  List<String> groupsOf(Binding client) {
    return of(client.user).groups.keySet().stream()
        .filter(group -> isAffiliated(client, group))
        .toList();
  }

  Stream<Views.Affiliation> all() {
    return users.entrySet().stream()
        .flatMap(
            user ->
                user.getValue().groups.entrySet().stream()
                    .flatMap(
                        group ->
                            group.getValue().entrySet().stream()
                                .map(
                                    client ->
                                        new Views.Affiliation(
                                            user.getKey(),
                                            group.getKey(),
                                            client.getKey(),
                                            client.getValue().name().toLowerCase(Locale.ROOT)))));
  }

  /** N2 counts distinct groups over all of a user's clients. */
  boolean hasRoom(String user, String group) {
    int limit = context.config().user(user).map(UserProfile::maxAffiliationsN2).orElse(0);
    return !clientsOf(user, group).isEmpty()
        || of(user).groups.keySet().stream()
                .filter(other -> !clientsOf(user, other).isEmpty())
                .count()
            < limit;
  }

  void restore(List<Rows.ClientAffiliation> rows) {
    rows.forEach(
        row -> remember(row.userId(), row.groupId(), row.clientId(), Status.valueOf(row.status())));
  }

  /** Publishes what was unsettled, and what the bindings or group documents no longer bear out. */
  void reconcile() {
    List.copyOf(users.keySet()).stream()
        .filter(user -> context.nodes().looksAfter(user, Optional.empty()))
        .forEach(this::reconcile);
  }

  private void reconcile(String user) {
    Map.copyOf(of(user).groups)
        .forEach(
            (group, statuses) -> {
              List.copyOf(statuses.keySet()).stream()
                  .filter(
                      client ->
                          clients.apply(user).stream()
                              .noneMatch(binding -> binding.clientId.equals(client)))
                  .forEach(client -> set(user, group, client, Status.DEAFFILIATING));
              boolean barred =
                  context.routing().controlling(group).map(Destination::isOurs).orElse(true)
                      && context
                          .config()
                          .group(group)
                          .flatMap(document -> document.member(user))
                          .isEmpty();
              if (barred
                  || statuses.values().stream().anyMatch(status -> status != Status.AFFILIATED)) {
                publish(user, group);
              }
            });
  }

  private void set(String user, String group, String client, @Nullable Status status) {
    if (of(user).groups.getOrDefault(group, Map.of()).get(client) == status) {
      return;
    }
    if (status == null) {
      context.store().remove(Rows.ClientAffiliation.class, user, group, client);
    } else {
      context.store().put(new Rows.ClientAffiliation(user, group, client, status.name()));
    }
    remember(user, group, client, status);
  }

  private void remember(String user, String group, String client, @Nullable Status status) {
    of(user)
        .groups
        .compute(
            group,
            (key, known) -> {
              Map<String, Status> statuses = known == null ? new LinkedHashMap<>(2) : known;
              statuses.compute(client, (id, old) -> status);
              return statuses.isEmpty() ? null : statuses;
            });
    if (status != null && status != Status.AFFILIATED) {
      unsettled.add(user);
    } else if (of(user).groups.values().stream()
        .flatMap(each -> each.values().stream())
        .allMatch(each -> each == Status.AFFILIATED)) {
      unsettled.remove(user);
    }
  }

  /** A client's whole wanted set. What exceeds N2 is left out, not refused (8.2.2.2.3). */
  void replace(Binding client, List<String> wanted, @Nullable String publicationId) {
    List<String> changed = new ArrayList<>(groupsOf(client));
    changed.removeAll(Set.copyOf(wanted));
    changed.forEach(group -> set(client.user, group, client.clientId, Status.DEAFFILIATING));
    for (String group : wanted) {
      if (!isAffiliated(client, group) && hasRoom(client.user, group)) {
        set(client.user, group, client.clientId, Status.AFFILIATING);
        changed.add(group);
      }
    }
    of(client.user).publicationId = publicationId;
    watchers.notifyNow(client.user);
    changed.forEach(group -> publish(client.user, group));
  }

  /**
   * Applies the profile's implicit affiliations, and has running calls invite a client that is
   * back.
   */
  void onAvailable(Binding client) {
    for (String group :
        context
            .config()
            .user(client.user)
            .map(UserProfile::implicitAffiliations)
            .orElse(List.of())) {
      if (!isAffiliated(client, group) && hasRoom(client.user, group)) {
        set(client.user, group, client.clientId, Status.AFFILIATING);
      }
    }
    groupsOf(client).forEach(group -> publish(client.user, group));
  }

  /**
   * 8.2.2.2.12. The request itself affiliates the client at the controlling function.
   *
   * @return to be told whether that request succeeded (8.2.2.2.13, 8.2.2.2.14)
   */
  Consumer<Boolean> affiliateImplicitly(Binding client, String group) {
    if (isAffiliated(client, group)) {
      return succeeded -> {};
    }
    set(client.user, group, client.clientId, Status.AFFILIATING);
    return succeeded -> {
      Status status = of(client.user).groups.getOrDefault(group, Map.of()).get(client.clientId);
      if (status == Status.AFFILIATING || (status == null && succeeded && client.isLive())) {
        set(client.user, group, client.clientId, succeeded ? Status.AFFILIATED : null);
        if (succeeded) {
          of(client.user).publicationId = null;
          watchers.changed(client.user);
        }
      }
    };
  }

  /** Makes the controlling function's record agree with ours. */
  void publish(String user, String group) {
    of(user)
        .links
        .computeIfAbsent(group, key -> new AffiliationLink(context, this, user, group))
        .publish();
  }

  /**
   * The controlling function's word on the clients that we published: those it lists are
   * affiliated.
   */
  void settle(String user, String group, Set<String> published, Set<String> listed) {
    Map<String, Status> before = Map.copyOf(of(user).groups.getOrDefault(group, Map.of()));
    before.forEach(
        (client, status) -> {
          if (status == Status.DEAFFILIATING || published.contains(client)) {
            set(
                user,
                group,
                client,
                status != Status.DEAFFILIATING && listed.contains(client)
                    ? Status.AFFILIATED
                    : null);
          }
        });
    if (!before.equals(of(user).groups.getOrDefault(group, Map.of()))) {
      watchers.changed(user);
    }
  }

  void forget(String user, String group) {
    of(user).links.remove(group);
  }

  /** The node that removed the client removes its affiliations. */
  void onGone(Binding client, boolean here) {
    watchers.onGone(client);
    if (here) {
      replace(client, List.of(), null);
    }
  }
}
