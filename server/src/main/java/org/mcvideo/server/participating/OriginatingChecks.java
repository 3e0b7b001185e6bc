package org.mcvideo.server.participating;

import java.util.List;
import java.util.Locale;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.Right;

/** The originating participating function's admission, as lists in the order of TS 24.281. */
final class OriginatingChecks {
  static final Refusal NO_KEY =
      Refusal.of(488, "the call must be protected, and the client has uploaded no CSK");
  static final Refusal NO_SPK =
      Refusal.of(488, "the call is protected, and there is no SPK for its controlling function");

  private static final List<Check<CallAttempt>> PROTECTION =
      List.of(
          new Check<>(
              "6.6",
              "CSK",
              a -> a.binding().canProtect(a.offer().orElseThrow(), a.group()),
              NO_KEY),
          new Check<>(
              "6.6",
              "SPK",
              a ->
                  a.controlling()
                      .orElseThrow()
                      .link()
                      .carries(a.offer().orElseThrow().isProtected(), false),
              NO_SPK));
  private static final Check<CallAttempt> MEDIA =
      Check.unless(
          "9.2.1.3.1.1 step 4",
          "media",
          488,
          a -> a.clients().flawOf(a.offer(), a.type() != SessionType.PRIVATE));

  private static final Check<CallAttempt> N6 =
      new Check<>(
          "9.2.1.3.1.1 step 5",
          "N6",
          a -> a.groupCalls() < a.profile().maxCallsN6() || a.isAuthorisedPriority(),
          Warning.TOO_MANY_CALLS);

  private static final Check<CallAttempt> CALLS_PER_USER =
      new Check<>(
          "9.2.1.3.1.1 step 1",
          "calls of one user",
          a ->
              a.calls()
                  < (a.isAuthorisedPriority() ? 2L : 1L)
                      * a.clients().context().config().server().calls().perUser(),
          Refusal.of(486, "the user has too many calls at once"));
  private static final Check<CallAttempt> N2 =
      new Check<CallAttempt>(
              "9.2.1.3.1.1 step 7",
              "N2",
              a ->
                  a.clients().affiliations().hasRoom(a.user(), a.groupId())
                      || a.isAuthorisedPriority(),
              Warning.TOO_MANY_AFFILIATIONS)
          .when(CallAttempt::affiliatesImplicitly);

  private static final Check<CallAttempt> ROUTE =
      new Check<>(
          "9.2.1.3.1.2 step 10",
          "controlling function known",
          a -> a.controlling().isPresent(),
          Warning.NO_CONTROLLING_FUNCTION);

  private static final Check<CallAttempt> MAY_CALL_GROUP =
      new Check<>(
          "9.2.1.3.1.1 step 3",
          "may make such calls",
          a ->
              a.profile()
                  .may(
                      a.type() == SessionType.CHAT
                          ? Right.CHAT_GROUP_CALL
                          : Right.PREARRANGED_GROUP_CALL),
          a ->
              Refusal.of(
                  a.type() == SessionType.CHAT
                      ? Warning.NO_CHAT_CALLS
                      : Warning.NO_PREARRANGED_CALLS));

  private static final List<Check<CallAttempt>> GROUP =
      List.of(MAY_CALL_GROUP, MEDIA, N6, N2, ROUTE);

  /** The REFER is answered before the controlling function is asked, so more is checked here. */
  private static final List<Check<CallAttempt>> GROUP_BY_REFER =
      List.of(
          N6,
          MAY_CALL_GROUP,
          new Check<>(
              "9.2.1.3.1.2 step 7",
              "indicators",
              a -> a.type().hasValidIndications(a.info()),
              Warning.INVALID_COMBINATION),
          new Check<>(
              "9.2.1.3.1.2 step 8",
              "priority authorised",
              a ->
                  (a.isAuthorisedPriority()
                          || !(a.raisesEmergency() || a.info().isTrue(Param.IMMINENTPERIL_IND)))
                      && (!a.info().isTrue(Param.ALERT_IND)
                          || a.profile().mayRaiseAlert(a.groupId())),
              OriginatingChecks::forbidden),
          ROUTE,
          N2,
          MEDIA);

  private static final List<Check<CallAttempt>> AD_HOC =
      List.of(
          right("22.3.2.2.1 step 4", Right.ADHOC_GROUP_CALL_ORIGINATION, Warning.NO_ADHOC_CALLS),
          N6,
          ROUTE,
          right("22.3.2.2.1 step 8", Right.ADHOC_GROUP_CALL, Warning.MAY_NOT_INITIATE_ADHOC),
          MEDIA);

  private static final List<Check<CallAttempt>> PRIVATE =
      List.of(
          ROUTE,
          new Check<>(
              "10.2.2.3.1", "one callee", a -> a.callees().size() == 1, Warning.NO_CALLED_PARTY),
          right("10.2.2.3.1", Right.PRIVATE_CALL, Warning.NO_PRIVATE_CALLS),
          right("10.2.2.3.1", Right.AUTOMATIC_COMMENCEMENT, Warning.NO_AUTOMATIC_COMMENCEMENT)
              .when(a -> Mcvideo.asksAuto(a.request(), "Answer-Mode").orElse(false)),
          right("10.2.2.3.1", Right.MANUAL_COMMENCEMENT, Warning.NO_MANUAL_COMMENCEMENT)
              .when(a -> !Mcvideo.asksAuto(a.request(), "Answer-Mode").orElse(true)),
          right("10.2.2.3.1", Right.PRIVATE_CALL_TO_ANY_USER, Warning.MAY_NOT_CALL_USER)
              .when(
                  a ->
                      !a.profile().privateCallees().isEmpty()
                          && !a.profile().privateCallees().contains(a.callees().get(0))),
          MEDIA,
          right("10.2.2.3.1", Right.FORCE_AUTO_ANSWER, Warning.NO_FORCED_AUTO_ANSWER)
              .when(a -> Mcvideo.asksAuto(a.request(), "Priv-Answer-Mode").orElse(false)));

  private OriginatingChecks() {}

  /** It must not tell a member that the group's emergency is over. */
  private static Refusal forbidden(CallAttempt attempt) {
    Urgency level = attempt.clients().groupStates().levelOf(attempt.groupId());
    return Refusal.forbidden(
        attempt.info().isTrue(Param.IMMINENTPERIL_IND)
            ? McvideoInfo.EMPTY.with(Param.IMMINENTPERIL_IND, level == Urgency.IMMINENT_PERIL)
            : McvideoInfo.EMPTY
                .with(Param.EMERGENCY_IND, level == Urgency.EMERGENCY)
                .with(Param.ALERT_IND, false));
  }

  private static Check<CallAttempt> right(String clause, Right right, Warning otherwise) {
    return new Check<>(
        clause, right.name().toLowerCase(Locale.ROOT), a -> a.profile().may(right), otherwise);
  }

  static List<Check<CallAttempt>> of(CallAttempt attempt) {
    return Check.inOrder(ofType(attempt), PROTECTION, List.of(CALLS_PER_USER));
  }

  private static List<Check<CallAttempt>> ofType(CallAttempt attempt) {
    if (attempt.type().isDefinedGroup()) {
      return attempt.incoming().request().is("REFER") ? GROUP_BY_REFER : GROUP;
    }
    if (attempt.rejoined().isPresent()) {
      return List.of(MEDIA, N6);
    }
    return attempt.type() == SessionType.ADHOC ? AD_HOC : PRIVATE;
  }
}
