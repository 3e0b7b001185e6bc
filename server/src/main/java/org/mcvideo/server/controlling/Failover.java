package org.mcvideo.server.controlling;

import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Nodes;
import org.mcvideo.server.store.Rows;
import org.mcvideo.server.store.Store;
import org.mcvideo.sip.Loss;

/**
 * The controlling function in a cluster. Every node knows every group's state, and each call's
 * members. A call whose node has gone or has given it up is taken over by the group's next owner.
 */
final class Failover {
  /**
   * Gathers the joins of a busy call, and lets every node learn of a loss before one acts on it.
   */
  private static final Duration PACE = Duration.ofMillis(100);

  /** Ownership also moves without an event, as when Infinispan rebalances. */
  private static final Duration CHECK = Duration.ofSeconds(1);

  private final Context context;
  private final Hosting hosting;
  private final Nodes nodes;
  private final Reunion reunion;
  private final Timer pace;
  private final Timer check;
  private final Set<GroupCall> changed = new LinkedHashSet<>();

  /** Of ad hoc and private calls, whose groups exist only where they run. */
  private final Map<String, Rows.GroupPriority> priorities = new HashMap<>();

  private @Nullable GroupCall leaving;
  private boolean active;

  Failover(Context context, Hosting hosting) {
    this.context = context;
    this.hosting = hosting;
    nodes = context.nodes();
    active = nodes.isCluster();
    reunion = new Reunion(context);
    pace = context.loop().timer(this::step);
    check = context.loop().timer(this::step);
    Store store = context.store();
    store.follow(
        Rows.GroupAffiliation.class,
        (key, row) ->
            Optional.ofNullable(hosting.group(key.get(0)))
                .ifPresent(
                    group ->
                        group.adopt(
                            key.get(1),
                            row.map(Rows.GroupAffiliation::clientIds).orElse(List.of()))));
    store.follow(
        Rows.Alert.class,
        (key, row) ->
            row.ifPresentOrElse(
                hosting::restore,
                () ->
                    find(key.get(0))
                        .ifPresent(group -> hosting.adHoc.forgetAlert(group, key.get(1)))));
    store.follow(
        Rows.GroupPriority.class,
        (key, row) -> {
          priorities.compute(
              key.get(0),
              (id, old) -> row.filter(known -> !known.members().isEmpty()).orElse(null));
          find(key.get(0))
              .filter(group -> group.type.isDefinedGroup() || group.call != null)
              .ifPresent(group -> adopt(group, row));
        });
    store.follow(Rows.RunningCall.class, (key, row) -> soon());
    nodes.observe(
        gone -> {
          changed.addAll(hosting.calls()); // Both copies of a row may have gone.
          soon();
        });
    nodes.onArrival(node -> hosting.calls().forEach(call -> reunion.onArrival(node, call)));
  }

  private void adopt(HostedGroup group, Optional<Rows.GroupPriority> row) {
    Urgency before = group.priority.level();
    group.priority.adopt(row);
    if (group.call != null && nodes.isMerging() && group.priority.level().isAbove(before)) {
      reunion.expect(group.call, group.affiliated());
    }
  }

  private Optional<HostedGroup> find(String id) {
    return Optional.ofNullable(hosting.group(id)).or(() -> hosting.adHoc.find(id));
  }

  private void soon() {
    if (active && !pace.isRunning()) {
      pace.start(PACE);
    }
  }

  void onOpened(GroupCall call) {
    if (active) {
      nodes.share(row(call, false));
    }
  }

  void onChanged(GroupCall call) {
    if (active) {
      changed.add(call);
      soon();
    }
  }

  private Rows.RunningCall row(GroupCall call, boolean handedOver) {
    return new Rows.RunningCall(
        call.group.id(),
        nodes.ownId(),
        call.recorder.record(),
        call.group.undefinedMembers(),
        call.legs().stream()
            .filter(leg -> !leg.isTrunk())
            .map(leg -> leg.user + leg.client.map(client -> " " + client).orElse(""))
            .toList(),
        call.origin
            .offer()
            .withProtection(call.policy.media().srtp(), Optional.empty())
            .sdp()
            .toString(),
        call.origin.broadcast(),
        handedOver);
  }

  /** Returns whether another node carries the call on. */
  boolean onReleased(GroupCall call) {
    changed.remove(call);
    if (active && call != leaving) {
      nodes.forget(call.group.id(), nodes.ownId());
    }
    return call == leaving;
  }

  /** Ends a call, and in a cluster leaves its members and its priority to another node. */
  void handOver(GroupCall call, String cause) {
    if (active) {
      nodes.share(row(call, true));
      leaving = call;
    }
    call.release(cause, Loss.UNAVAILABLE);
    leaving = null;
  }

  private void step() {
    check.start(CHECK);
    // The other side of a partition took our calls for lost.
    hosting.calls().stream()
        .filter(call -> !nodes.hasShared(call.group.id()))
        .forEach(changed::add);
    changed.stream()
        .filter(call -> call.group.call == call)
        .forEach(call -> nodes.share(row(call, false)));
    changed.clear();
    if (nodes.isMerging()) {
      return;
    }
    hosting.calls().stream()
        .filter(call -> !nodes.controls(call.group.id()))
        .toList()
        .forEach(call -> handOver(call, "merged into the group's call at another node"));
    nodes
        .calls()
        .filter(call -> !nodes.isRunning(call) && nodes.controls(call.groupId()))
        .toList()
        .forEach(this::takeOver);
  }

  private void takeOver(Rows.RunningCall lost) {
    nodes.forget(lost.groupId(), lost.nodeId());
    if (!lost.handedOver()) {
      CallRecorder.closeLost(context, lost.record());
    }
    boolean isPrivate = lost.record().callType().equals(SessionType.PRIVATE.toString());
    if (isPrivate && CallOrigin.of(lost).offer().isProtected()) {
      return; // Only its caller can give it a key.
    }
    HostedGroup group =
        lost.members().isEmpty()
            ? hosting.group(lost.groupId())
            : hosting.calls().stream()
                .map(call -> call.group)
                .filter(own -> own.id().equals(lost.groupId()))
                .findFirst()
                .orElseGet(() -> hosting.adHoc.restore(lost.groupId(), isPrivate, lost.members()));
    if (group == null) {
      return;
    }
    context
        .metrics()
        .counter(
            "mcvideo_cluster_takeovers_total",
            "cause",
            lost.handedOver() ? "handed_over" : "node_lost")
        .increment();
    List<HostedGroup.Device> devices =
        lost.devices().stream()
            .map(text -> text.split(" ", 2))
            .map(words -> new HostedGroup.Device(words[0], Stream.of(words).skip(1).findFirst()))
            .toList();
    if (group.call != null) {
      // A device that has just changed over to the lost call may seem to be in this one still.
      reunion.expect(group.call, devices);
      reunion.onMerged(lost);
      group.call.invitations.members(devices);
      return;
    }
    Optional.ofNullable(priorities.remove(lost.groupId())).ifPresent(group.priority::restore);
    hosting.open(group, CallOrigin.of(lost)).resume(devices);
  }

  void stop() {
    active = false;
    pace.stop();
    check.stop();
    reunion.stop();
  }

  Optional<Rows.GroupPriority> priorityOf(String undefinedGroup) {
    return Optional.ofNullable(priorities.get(undefinedGroup));
  }
}
