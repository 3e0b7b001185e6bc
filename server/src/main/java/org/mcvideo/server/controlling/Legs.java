package org.mcvideo.server.controlling;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.Urgency;

/** The legs of one call, indexed so that work for one user does not grow with the call. */
final class Legs {
  private final Set<CallLeg> all = new LinkedHashSet<>();
  private final Map<String, List<CallLeg>> byUser = new HashMap<>();
  private @Nullable CallLeg upstream;
  private int members;

  void add(CallLeg leg) {
    all.add(leg);
    byUser.computeIfAbsent(leg.user, user -> new ArrayList<>(1)).add(leg);
    members += leg.isTrunk() ? 0 : 1;
    upstream = leg.role == CallLeg.Role.TEMPORARY_GROUP ? leg : upstream;
  }

  boolean remove(CallLeg leg) {
    if (!all.remove(leg)) {
      return false;
    }
    byUser.computeIfPresent(leg.user, (user, own) -> own.remove(leg) && own.isEmpty() ? null : own);
    members -= leg.isTrunk() ? 0 : 1;
    upstream = upstream == leg ? null : upstream;
    return true;
  }

  Collection<CallLeg> all() {
    return Collections.unmodifiableSet(all);
  }

  Stream<CallLeg> of(HostedGroup.Device device) {
    return byUser.getOrDefault(device.user(), List.of()).stream().filter(leg -> leg.is(device));
  }

  Optional<CallLeg> upstream() {
    return Optional.ofNullable(upstream);
  }

  /** Members who have joined or are being invited. */
  int members() {
    return members;
  }

  boolean haveJoined(long atLeast) {
    return members >= atLeast
        && all.stream().filter(leg -> leg.hasJoined() && !leg.isTrunk()).count() >= atLeast;
  }

  /** The legs that a new one of this device or group replaces. */
  List<CallLeg> replacedBy(HostedGroup.Device device) {
    // Without a client ID, a member's joined leg may be that of another device.
    return of(device)
        .filter(
            leg ->
                !leg.hasJoined()
                    || leg.isTrunk()
                    || (device.client().isPresent() && leg.client.isPresent()))
        .toList();
  }

  /** Whether so many members have joined and were heard from after {@code nanos}. */
  boolean wereHeard(long atLeast, long nanos) {
    return all.stream()
            .filter(leg -> leg.hasJoined() && !leg.isTrunk() && leg.lastHeard() > nanos)
            .count()
        >= atLeast;
  }

  /**
   * The participant who makes way for a request of this urgency: never one whose own is as high.
   */
  Optional<CallLeg> lowestBelow(Urgency urgency) {
    return all.stream()
        .filter(leg -> leg.hasJoined() && !leg.isTrunk() && urgency.isAbove(leg.urgency()))
        .min(
            Comparator.comparing(CallLeg::urgency)
                .thenComparingInt(leg -> leg.media.member().priority()));
  }

  /**
   * Whether the call ends for want of participants. A resumed one first waits for those invited
   * back.
   */
  boolean areTooFew(CallPolicy policy, boolean resumed) {
    // A group that the temporary group called in stays, even empty: its members may come later.
    boolean calledIn = upstream != null && !upstream.wasInvited();
    boolean nobody =
        all.stream().noneMatch(leg -> leg.hasJoined() && leg.role != CallLeg.Role.TEMPORARY_GROUP);
    boolean tooFew =
        all.size() < policy.fewestLegs()
            && (policy.relaysRefusals()
                || all.stream().allMatch(leg -> leg.urgency() == Urgency.NORMAL));
    return !calledIn
        && (nobody || tooFew)
        && !(resumed && all.stream().anyMatch(leg -> !leg.hasJoined()));
  }
}
