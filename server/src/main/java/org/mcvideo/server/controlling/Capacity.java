package org.mcvideo.server.controlling;

import java.util.Optional;
import org.mcvideo.server.core.Context;

/** A call's limit of participants (TS 24.281 9.2.2.4.1.1 step 11). */
final class Capacity {
  private final Context context;
  private final HostedGroup group;
  private final Legs legs;

  Capacity(Context context, HostedGroup group, Legs legs) {
    this.context = context;
    this.group = group;
    this.legs = legs;
  }

  /**
   * A priority call may take the place of a participant of lower urgency. A silent one of the same
   * may be dead or only listening, so it stays and the call exceeds its limit.
   */
  boolean hasRoomFor(CallRequest request) {
    long recently = context.loop().nanos() - context.timeouts().media().beforePriority().toNanos();
    return hasPlaceFor(request)
        || displacedBy(request).isPresent()
        || (request.isPriority() && !legs.wereHeard(limit(), recently));
  }

  Optional<CallLeg> displacedBy(CallRequest request) {
    return hasPlaceFor(request) ? Optional.empty() : legs.lowestBelow(request.urgency());
  }

  boolean isExceeded() {
    return legs.haveJoined(limit() + 1);
  }

  private boolean hasPlaceFor(CallRequest request) {
    return !legs.haveJoined(limit())
        || legs.replacedBy(request.device()).stream().anyMatch(CallLeg::hasJoined);
  }

  private long limit() {
    return group.document.limits().participants();
  }
}
