package org.mcvideo.server.participating;

import java.util.List;
import java.util.Optional;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.core.Routing;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.GroupDocument;
import org.mcvideo.xml.config.Right;
import org.mcvideo.xml.config.UserProfile;

/**
 * A client's request for a call, by INVITE or by REFER, read once.
 *
 * @param request for a REFER, the INVITE that it stands for
 * @param callees the users that a private or ad hoc call names
 * @param rejoined the call, if the request names a session identity
 */
record CallAttempt(
    Clients clients,
    IncomingRequest incoming,
    SipRequest request,
    Binding binding,
    McvideoInfo info,
    SessionType type,
    String groupId,
    List<String> callees,
    Optional<SessionMedia> offer,
    Optional<SessionIdentities.Mapping> rejoined)
    implements Subject {

  @Override
  public String user() {
    return binding.user;
  }

  UserProfile profile() {
    return clients.context().config().user(binding.user).orElseThrow();
  }

  Optional<Destination> controlling() {
    Routing routing = clients.context().routing();
    return rejoined
        .map(SessionIdentities.Mapping::focus)
        .or(
            () ->
                type.isDefinedGroup()
                    ? routing.controlling(groupId)
                    : routing.controllingForCallsOf(user(), groupId));
  }

  Optional<GroupDocument> group() {
    return clients.context().config().group(groupId);
  }

  boolean raisesEmergency() {
    return type.emergencyIn(info).orElse(false);
  }

  /**
   * TS 24.281 6.3.2.1.8.1: as far as the profile goes. The group's side is the controlling
   * function's.
   */
  boolean isAuthorisedPriority() {
    boolean imminentPeril = info.isTrue(Param.IMMINENTPERIL_IND);
    return switch (type) {
      case CHAT, PREARRANGED ->
          raisesEmergency()
              ? profile().mayRaiseEmergency(groupId)
              : imminentPeril && profile().mayRaiseImminentPeril(groupId);
      case ADHOC ->
          raisesEmergency()
              ? profile().may(Right.EMERGENCY_ADHOC_GROUP_CALL)
              : imminentPeril && profile().may(Right.IMMINENT_PERIL_ADHOC_GROUP_CALL);
      case PRIVATE -> raisesEmergency() && profile().may(Right.EMERGENCY_PRIVATE_CALL);
    };
  }

  boolean affiliatesImplicitly() {
    return type == SessionType.CHAT || (type == SessionType.PREARRANGED && isAuthorisedPriority());
  }

  long groupCalls() {
    return clients.bindings().all(user()).stream()
        .flatMap(client -> client.calls.stream())
        .filter(call -> call.countsAgainst(binding, groupId))
        .count();
  }

  long calls() {
    return clients.bindings().all(user()).stream().mapToLong(client -> client.calls.size()).sum();
  }
}
