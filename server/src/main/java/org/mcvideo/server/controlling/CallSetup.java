package org.mcvideo.server.controlling;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Warning;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Deadline;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.config.GroupDocument;

/**
 * Decides when, and how, the caller who starts a call is answered (TS 24.281 6.3.3.3, 9.2.1.4.2).
 */
final class CallSetup {
  /** The decision: a 200 with its warnings, or a refusal. */
  interface Outcome {
    void decided(SipResponse response);
  }

  private final Context context;
  private final GroupCall call;
  final CallLeg caller;
  private final IncomingRequest invite;
  private final Timer partner;
  private final Outcome outcome;
  private final Timer tng1;
  private final Set<String> required;
  private final Map<String, SipResponse> refusals = new LinkedHashMap<>();
  private final boolean leftSomeOut;
  private boolean tng1Expired;

  CallSetup(
      Context context,
      GroupCall call,
      CallLeg caller,
      IncomingRequest invite,
      boolean leftSomeOut,
      Outcome outcome) {
    this.invite = invite;
    this.context = context;
    this.call = call;
    this.caller = caller;
    this.leftSomeOut = leftSomeOut;
    this.outcome = outcome;
    required =
        others()
            .filter(leg -> leg.media.member().required())
            .map(leg -> leg.user)
            .collect(Collectors.toSet());
    tng1 =
        context
            .loop()
            .timer(
                () -> {
                  tng1Expired = true;
                  decide();
                });
    partner =
        context
            .loop()
            .timer(
                () -> {
                  if (awaitsTemporaryGroup()) {
                    context.expired(
                        Deadline.SILENT_PARTNER,
                        caller.session().callId(),
                        call.temporaryGroup().orElse(""),
                        call.group.id());
                  }
                  decide();
                });
    if (awaitsTemporaryGroup()) {
      partner.start(context.timeouts().answer());
    }
    if (!required.isEmpty()) {
      call.group.document.timing().requiredMembers().ifPresent(tng1::start);
    }
  }

  private Stream<CallLeg> others() {
    return call.legs().stream().filter(leg -> !leg.user.equals(caller.user));
  }

  private boolean awaitsTemporaryGroup() {
    return others().anyMatch(leg -> leg.role == CallLeg.Role.TEMPORARY_GROUP && !leg.hasJoined());
  }

  void onProgress(SipResponse provisional) {
    if (call.policy.relaysRefusals() && provisional.status() == 180) {
      invite.respond(SipResponse.of(180).plus("Contact", call.contact(invite.flow())));
    }
  }

  void onRefused(CallLeg leg, SipResponse refusal) {
    refusals.put(leg.user, refusal);
  }

  void stop() {
    tng1.stop();
    partner.stop();
  }

  /** Looks at the legs as they now stand, and gives the outcome if there is one. */
  void decide() {
    GroupDocument document = call.group.document;
    Set<String> accepted =
        others().filter(CallLeg::hasJoined).map(leg -> leg.user).collect(Collectors.toSet());
    Set<String> possible = others().map(leg -> leg.user).collect(Collectors.toSet());
    List<String> missing = required.stream().filter(user -> !accepted.contains(user)).toList();
    Optional<String> refused =
        missing.stream().filter(user -> !possible.contains(user)).findFirst();
    boolean awaited = !tng1Expired && missing.stream().anyMatch(possible::contains);
    // A trunk stands for members whom we cannot count.
    boolean trunked = others().anyMatch(CallLeg::isTrunk);
    int minimum = trunked || document.isTemporary() ? 1 : document.limits().minimumToStart();
    if (call.priority().level() != Urgency.NORMAL && !call.policy.relaysRefusals()) {
      accept(false); // A priority call waits for nobody.
    } else if (partner.isRunning() && awaitsTemporaryGroup()) {
      return;
    } else if (!call.policy.invitesMembers()) {
      accept(false);
    } else if (!document.timing().proceedWithoutRequired()
        && (refused.isPresent() || (tng1Expired && !missing.isEmpty()))) {
      int status =
          refused
              .map(refusals::get)
              .map(SipResponse::status)
              .filter(s -> s >= 400 && s != 408 && s != 487 && s != 503)
              .orElse(480);
      outcome.decided(context.warn(SipResponse.of(status), Warning.ABANDONED));
    } else if (possible.size() < Math.max(1, minimum)) {
      outcome.decided(failure());
    } else if (accepted.size() >= minimum && !awaited) {
      accept(!missing.isEmpty());
    }
  }

  private void accept(boolean withoutRequired) {
    SipResponse ok =
        withoutRequired
            ? context.warn(SipResponse.of(200), Warning.PROCEEDED_WITHOUT_REQUIRED)
            : SipResponse.of(200);
    outcome.decided(leftSomeOut ? context.warn(ok, Warning.TOO_MANY_PARTICIPANTS) : ok);
  }

  /** The callee's own refusal where there is one callee, or where nobody may take part. */
  private SipResponse failure() {
    boolean telling =
        call.policy.relaysRefusals()
            || refusals.values().stream().allMatch(Warning.MAY_NOT_TAKE_PART_IN_ADHOC::isIn);
    return refusals.values().stream()
        .filter(refusal -> telling && refusal.status() != 408 && refusal.status() != 487)
        .findFirst()
        .map(Context::passOn)
        .orElseGet(
            () -> context.response(Refusal.of(480, "too few members are affiliated and answer")));
  }
}
