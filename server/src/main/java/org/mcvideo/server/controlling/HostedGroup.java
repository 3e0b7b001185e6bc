package org.mcvideo.server.controlling;

import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.store.Rows;
import org.mcvideo.server.store.Store;
import org.mcvideo.xml.config.GroupDocument;

/** A group that this server controls, with the state that outlives its calls. */
final class HostedGroup {
  /** One device of a member. Without a client ID it stands for all of them. */
  record Device(String user, Optional<String> client) {}

  SessionType type;
  final PriorityControl priority;
  final AffiliationWatchers watchers;
  final Messages messages;
  final Partners partners;

  /** Replaced when the members of an ad hoc group change. */
  GroupDocument document;

  @Nullable GroupCall call;

  private final Map<String, Set<String>> affiliations = new LinkedHashMap<>();

  private final Store store;

  HostedGroup(Context context, GroupDocument document, SessionType type) {
    store = context.store();
    this.document = document;
    this.type = type;
    priority = new PriorityControl(context, this);
    messages = new Messages(context, this);
    partners = new Partners(this);
    watchers = new AffiliationWatchers(context, this);
  }

  String id() {
    return document.id();
  }

  /** TS 24.281 6.3.6. The members of an ad hoc or private call count as affiliated. */
  boolean isAffiliated(String user, Optional<String> client) {
    if (!type.isDefinedGroup()) {
      return document.members().containsKey(user);
    }
    Set<String> clients = affiliations.getOrDefault(user, Set.of());
    return client.map(clients::contains).orElse(!clients.isEmpty());
  }

  /** 8.2.2.3.7. */
  void affiliate(String user, Optional<String> client) {
    if (type.isDefinedGroup()
        && client.isPresent()
        && affiliations.computeIfAbsent(user, key -> new LinkedHashSet<>()).add(client.get())) {
      save(user);
      watchers.onChange(user, Optional.empty());
    }
  }

  void setAffiliation(String user, Set<String> clients) {
    if (!clients.equals(affiliations.getOrDefault(user, Set.of()))) {
      affiliations.compute(
          user, (key, old) -> clients.isEmpty() ? null : new LinkedHashSet<>(clients));
      save(user);
    }
  }

  /** Takes a user's affiliation from the store or from another node. */
  void adopt(String user, List<String> clients) {
    if (!Set.copyOf(clients).equals(affiliations.getOrDefault(user, Set.of()))) {
      affiliations.compute(
          user, (key, old) -> clients.isEmpty() ? null : new LinkedHashSet<>(clients));
      watchers.onChange(user, Optional.empty());
      if (call != null) {
        call.onAffiliationChanged(user);
      }
    }
  }

  private void save(String user) {
    Set<String> clients = affiliations.get(user);
    if (clients == null) {
      store.remove(Rows.GroupAffiliation.class, id(), user);
    } else {
      store.put(new Rows.GroupAffiliation(id(), user, List.copyOf(clients)));
    }
  }

  /** What the store must know to make the group again, if no document defines it. */
  List<String> undefinedMembers() {
    return type.isDefinedGroup() ? List.of() : List.copyOf(document.members().keySet());
  }

  int affiliatedUsers() {
    return affiliations.size();
  }

  /** Every affiliated device: required members first, then by falling priority. */
  List<Device> affiliated() {
    Comparator<GroupDocument.Member> order =
        Comparator.comparing(GroupDocument.Member::required)
            .thenComparingInt(GroupDocument.Member::priority)
            .reversed();
    return (type.isDefinedGroup() ? affiliations : document.members())
        .keySet().stream()
            .flatMap(user -> document.member(user).stream())
            .sorted(order)
            .flatMap(member -> devices(member.id()))
            .toList();
  }

  Stream<Device> devices(String user) {
    return type.isDefinedGroup()
        ? affiliations.getOrDefault(user, Set.of()).stream()
            .map(client -> new Device(user, Optional.of(client)))
        : Stream.of(new Device(user, Optional.empty()));
  }
}
