<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- See org.regd.Regulatory1(5). -->
<node name="/org/regd/Regulatory1">
  <interface name="org.regd.Regulatory1">
    <method name="SetCountry">
      <arg name="country" type="s" direction="in"/>
    </method>
    <method name="ClearCountry"/>
    <method name="ResetIfBlocked"/>
    <method name="Reload"/>
    <method name="SetCellNetwork">
      <arg name="mcc" type="s" direction="in"/>
      <arg name="mnc" type="s" direction="in"/>
    </method>
    <method name="ClearCellNetwork"/>
    <method name="GetDomain">
      <arg name="country" type="s" direction="in"/>
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="GetStatus">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="GetHistory">
      <arg name="json" type="s" direction="out"/>
    </method>
    <property name="Country" type="s" access="read"/>
    <property name="RequestedCountry" type="s" access="read"/>
    <property name="Initiator" type="s" access="read"/>
    <property name="DfsRegion" type="s" access="read"/>
    <property name="State" type="s" access="read"/>
    <property name="Deferred" type="s" access="read"/>
    <signal name="HintProcessed">
      <arg name="kind" type="s"/>
      <arg name="initiator" type="s"/>
      <arg name="country" type="s"/>
      <arg name="radio" type="s"/>
      <arg name="outcome" type="s"/>
      <arg name="reason" type="s"/>
    </signal>
  </interface>
</node>
